"""Reducing a batch's meetings to pairs, with each pair's counts of meetings and conflicts in training.

A `row` is a row of the caller's table: an event for hindrances, and a call for platform conflicts.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.stats.groups import first_rows, group_numbers, grouped, in_order, key_of, stacked

ROWS = ["row", "other_row", "end_row"]
HELD = ["row", "other_train", "kind"]

FOLDS = 4
"""Training is cut into this many runs of consecutive days for cross-validation: a week each in a month."""
MEETINGS, CONFLICTS, NEAR_MISSES = range(3)
NEAR_S = 60
"""A meeting that misses a conflict by t seconds adds exp(−t / NEAR_S) to the count of near misses."""


@dataclass(frozen=True)
class Tally:
    pairs: pl.DataFrame
    """As in `PlannedPairs`, each with the `first_row` at which it meets."""
    record: NDArray[np.float32]
    """By pair and fold: its `MEETINGS` that could be checked, its `CONFLICTS` and its `NEAR_MISSES`."""
    coming: pl.DataFrame
    """The meetings after the training period: `row`, `pair` and `other_train`."""
    unforeseen: pl.DataFrame
    """The `slot` and `kind` of each conflict with a train that is in none of its pairs."""

    def checked(self) -> "Tally":
        """Only the pairs that met on a training day on which a conflict would have shown."""
        is_kept = self.record[:, :, MEETINGS].sum(axis=1) > 0
        return Tally(self.pairs.filter(is_kept), self.record[is_kept], self.coming.clear(), self.unforeseen)


def merged(*tallies: Tally) -> Tally:
    """The tallies of several batches as one, with the pairs in the order in which they first meet."""
    pairs = stacked(each.pairs for each in tallies)
    order, number = in_order(pairs["first_row"]), np.empty(pairs.height, np.uint32)
    pairs = pairs[order]
    number[order] = in_turn = group_numbers(pairs, pairs.drop("first_row").columns)
    pairs, coming = pairs[first_rows(in_turn)], []
    record = np.zeros((pairs.height, FOLDS, 3), np.float32)
    for each, own in zip(
        tallies, np.split(number, np.cumsum([each.pairs.height for each in tallies])), strict=False
    ):
        record[own] += each.record
        coming.append(each.coming.with_columns(pair=own[each.coming["pair"].to_numpy()]))
    meetings = stacked(coming)
    if not meetings["row"].is_sorted():
        meetings = meetings[in_order(meetings["row"])]
    return Tally(pairs, record, meetings, stacked(each.unforeseen for each in tallies))


def fold_of(past: pl.DataFrame) -> pl.Expr:
    """Each call's fold, given the training period's calls. It is -1 after that period."""
    is_measured = past["actual_arrival"].is_not_null() | past["actual_departure"].is_not_null()
    days, date = past["service_date"].filter(is_measured).unique().sort(), pl.col("service_date")
    day = pl.lit(days).search_sorted(date).clip(0, max(days.len() - 1, 0)).cast(pl.Int32)
    fold = pl.when(date <= past["service_date"].max()).then(day * FOLDS // max(days.len(), 1))
    return fold.fill_null(-1).cast(pl.Int8).alias("fold")


def tally(meetings: pl.DataFrame, rows: pl.DataFrame, held: pl.DataFrame) -> Tally:
    """Count the meetings, conflicts and near misses of each pair in one batch.

    `meetings` has the columns of a pair, with `ROWS` in place of its slots, and is sorted by `row`. Any other
    columns are kept in the pairs, and those named `trait_...` become features of the calibration. `held` has
    the `row`, `other_train` and `kind` of each conflict in training.

    In both frames, a row is a position in `rows`. That frame has the `row` number in the caller's whole
    table, the `slot`, `train` and `fold`, and:

        wanted_s        the delay with which the train wanted the resource; null if it did not, or if unknown
        start_s, end_s  the delays with which it took and freed the resource; null if it never came
    """
    row, other_row, end_row = (meetings[name].to_numpy().astype(np.intp) for name in ROWS)
    slot, fold, whole_row, train = (rows[name].to_numpy() for name in ("slot", "fold", "row", "train"))
    described = meetings.drop(ROWS).with_columns(
        slot=slot[row], other_slot=slot[other_row], end_slot=slot[end_row]
    )
    pair, pairs = grouped(described, described.columns)
    later = np.flatnonzero(fold[row] < 0)
    coming = {
        "row": whole_row[row[later]],
        "pair": pair[later].astype(np.uint32),
        "other_train": train[end_row[later]],
    }

    wanted_s, start_s, end_s = (
        rows[name].cast(pl.Float32).to_numpy() for name in ("wanted_s", "start_s", "end_s")
    )
    is_past = fold >= 0
    checked = np.flatnonzero((is_past & ~np.isnan(wanted_s))[row] & is_past[other_row] & is_past[end_row])
    past = meetings.select("row", "kind", "after_start_s", "after_end_s")[checked]
    row, other_row, end_row = row[checked], other_row[checked], end_row[checked]
    too_early_s = start_s[other_row] - past["after_start_s"].to_numpy() - wanted_s[row]
    too_late_s = wanted_s[row] + past["after_end_s"].to_numpy() - end_s[end_row]
    miss_s = np.maximum(too_early_s, np.fmax(too_late_s, 0))

    suspects = past.with_columns(other_train=train[end_row]).with_row_index("meeting")
    conflicts = suspects.filter(key_of(*HELD).is_in(held.select(key_of(*HELD)).to_series().implode()))
    cell, size = pair[checked] * FOLDS + fold[row], pairs.height * FOLDS
    record = np.zeros((size, 3), np.float32)
    record[:, MEETINGS] = np.bincount(cell, minlength=size)
    record[:, CONFLICTS] = np.bincount(cell[conflicts["meeting"].to_numpy()], minlength=size)
    record[:, NEAR_MISSES] = np.bincount(cell, np.nan_to_num(np.exp(-miss_s / NEAR_S)), size)
    unforeseen = held.join(conflicts, on=["row", "kind"], how="anti")
    return Tally(
        pairs.with_columns(first_row=whole_row[meetings["row"].to_numpy()[first_rows(pair)]]),
        record.reshape(-1, FOLDS, 3),
        pl.DataFrame(coming),
        unforeseen.select("kind", slot=slot[unforeseen["row"].to_numpy()]),
    )
