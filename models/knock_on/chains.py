"""Following each hindrance back to the delay that began it."""

import numpy as np
import polars as pl

from knockon._models.knock_on.daily import row_of
from knockon._models.knock_on.events import Rows, floats, rows, totals, with_departures
from knockon._models.parts import in_slices
from knockon._models.piles import piled, stacked

# A train that is less late than this has no delay to pass on, and what it lost before is forgotten.
LATE_S = 30

knock_on_s = pl.col("delay_s") * pl.col("confidence")


def delay_changes(record: pl.DataFrame, runs: pl.Series, hindrances: pl.DataFrame) -> pl.DataFrame:
    """Per row of the record, `received_s` from other trains, and what is left as `own_s` or `recovered_s`.

    `runs` has each call's. Running early counts as being on time, and a run's first record brings all its
    delay as its own.
    """
    received_s = totals(rows(hindrances, "row"), floats(hindrances, knock_on_s), record.height)
    events = record.select("delay_s", received_s=piled(received_s), run=piled(runs.to_numpy().repeat(2)))
    return stacked(map(_changes, in_slices(events, "run")))


def _changes(events: pl.DataFrame) -> pl.DataFrame:
    late_s, received_s = events["delay_s"].clip(0), events["received_s"].to_numpy()
    before_s = _before(late_s, events["run"].gather_every(2))
    rest_s = (late_s - before_s.fill_null(0)).fill_null(0).to_numpy() - received_s
    return pl.DataFrame({"received_s": received_s, "own_s": rest_s.clip(0), "recovered_s": (-rest_s).clip(0)})


def _before(delay_s: pl.Series, runs: pl.Series) -> pl.Series:
    """For each row, the run's last measured delay before it."""
    none, firsts = np.iinfo(np.int32).min, 2 * runs.ne_missing(runs.shift()).arg_true()
    return delay_s.shift().rechunk().scatter(firsts, none).forward_fill().replace(none, None)


def with_origins(hindrances: pl.DataFrame, record: pl.DataFrame, runs: pl.Series) -> pl.DataFrame:
    """Adds `origin_row` and `depth`. Only the runs that have a part in a hindrance are looked at."""
    involved = runs.gather(pl.concat([hindrances["call"], hindrances["by_call"]])).unique()
    calls = runs.is_in(involved.implode()).arg_true().to_numpy()
    kept = with_departures(2 * calls).astype(np.uint32)
    both = hindrances.with_columns(by_row=row_of("by_shown_at"))
    among = both.with_columns(**{name: np.searchsorted(kept, both[name]) for name in ("row", "by_row")})
    origin, depth = _origins(among, record[kept], runs.gather(calls))
    return hindrances.with_columns(origin_row=kept[origin], depth=depth)


def _origins(hindrances: pl.DataFrame, record: pl.DataFrame, runs: pl.Series) -> tuple[Rows, Rows]:
    """A hindrance comes from the other train's delay, or from its own if only that was out of its slot.

    A delay comes from the largest loss since the train was last on time. If that loss was mostly a hindrance,
    the chain goes on from there.
    """
    row, changes = rows(hindrances, "row"), delay_changes(record, runs, hindrances)
    before_s = _before(record["delay_s"], runs)
    source = _largest_losses(record["delay_s"].is_not_null() & (before_s < LATE_S).fill_null(True), changes)
    was_late = (before_s.gather(row) >= LATE_S).fill_null(False) & (
        hindrances["by_delay_s"] < LATE_S
    ).fill_null(True)
    origin = source[np.where(was_late, row - 1, rows(hindrances, "by_row"))]

    hindrance_at = np.full(record.height, -1)
    mostly_received = floats(changes[row], pl.col("received_s") > pl.col("own_s")) > 0
    by_size = np.argsort(floats(hindrances, knock_on_s), kind="stable")
    largest_last = by_size[mostly_received[by_size]]
    hindrance_at[row[largest_last]] = largest_last
    parent, time = hindrance_at[origin], floats(hindrances, "shown_time")
    # A cause comes first. Two trains in the same minute could otherwise blame each other for ever.
    comes_first = (time[parent] < time) | ((time[parent] == time) & (row[parent] < row))
    parent = np.where((parent >= 0) & comes_first, parent, -1)
    root, depth = np.arange(len(row)), np.ones(len(row), np.int64)
    while (goes_on := parent[root] >= 0).any():
        root, depth = np.where(goes_on, parent[root], root), depth + goes_on
    return origin[root], depth


def _largest_losses(starts_anew: pl.Series, changes: pl.DataFrame) -> Rows:
    """For each row, that of its train's largest loss since it was last on time."""
    lost_s = floats(changes, (pl.col("received_s") + pl.col("own_s")).round())
    key = starts_anew.cum_sum().to_numpy() * 2.0**24 + lost_s
    is_new_largest = np.diff(np.maximum.accumulate(key), prepend=-1) > 0
    return np.maximum.accumulate(np.where(is_new_largest, np.arange(len(key)), 0))
