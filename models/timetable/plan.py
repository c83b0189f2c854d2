"""What the timetable alone tells: which train may be in which other's way, and how close the two are."""

from dataclasses import dataclass

import polars as pl

from knockon._models.timetable.slots import distinct

ROWS = ["row", "other_row", "end_row"]

follows = pl.col("after_start_s") >= 0


@dataclass(frozen=True)
class Plan:
    """The work is done once per slot and pair of slots, however many days they repeat."""

    slots: pl.DataFrame
    """The columns of `slots.SLOT`, and `is_departure` if the train waits to leave and not to arrive."""
    rows: pl.DataFrame
    """What can wait or be in the way, such as a call, in order of days: its `slot` and its `train`."""
    pairs: pl.DataFrame
    """A `slot` that wants what `other_slot` takes and `end_slot` frees. Its index is `pair`.

    `after_start_s` and `after_end_s` run from those two planned moments to the one at which it is wanted.
    Each `situation` of a `kind` is calibrated by itself.
    """
    meetings: pl.DataFrame
    """A `pair` on one day: its slots' `row`, `other_row` and `end_row`, and the last one's `other_train`."""

    def described(self, pairs: pl.DataFrame) -> pl.DataFrame:
        """Some of the pairs with the columns of both slots, the other train's as `other_...`."""
        others = self.slots[pairs["other_slot"]].rename(lambda name: f"other_{name}")
        return pairs.hstack(self.slots[pairs["slot"]]).hstack(others)


def plan_of(slots: pl.DataFrame, rows: pl.DataFrame, meetings: pl.DataFrame) -> Plan:
    """`meetings` has the columns of a pair, with `row`, `other_row` and `end_row` in place of its slots.

    Any other columns are kept in the pairs, and those named `trait_...` are given to the calibration.
    """
    meetings = meetings.sort("row", maintain_order=True).with_columns(
        pl.lit(rows["slot"]).gather(f"{role}row").alias(f"{role}slot") for role in ("", "other_", "end_")
    )
    pairs, pair = distinct(meetings, meetings.drop(ROWS).columns)
    other_train = rows["train"].gather(meetings["end_row"])
    meetings = meetings.select(*ROWS, other_train=other_train, pair=pair)
    return Plan(slots, rows, pairs.with_row_index("pair"), meetings)
