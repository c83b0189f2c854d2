"""A timetable repeats itself from day to day. A slot is one train number at a station, at one time of day."""

from collections.abc import Sequence
from functools import reduce

import polars as pl

from knockon._models.calls import LINE, along_run, time_of_day_s

SLOT = [
    *[*LINE, "train_number", "category", "platform", "platform_assumed", "previous_station", "next_station"],
    *["time_of_day_s", "dwell_s", "running_s"],
]


def slots_of(timetable: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """The slots, and each call's position among them."""
    calls = timetable.with_columns(
        time_of_day_s=time_of_day_s,
        dwell_s=pl.col("planned_departure") - pl.col("planned_arrival"),
        running_s=pl.col("planned_arrival") - along_run("planned_departure", 1),
    )
    return distinct(calls, SLOT)


def distinct(frame: pl.DataFrame, columns: Sequence[str]) -> tuple[pl.DataFrame, pl.Series]:
    """The columns' distinct rows in order of first appearance, and each row's position among those."""
    # Hashing the values as a struct would copy them all first.
    key = reduce(lambda key, column: key.hash() ^ pl.col(column).hash(), columns, pl.lit(0, pl.UInt64))
    keys = frame.select(key=key)
    firsts = keys["key"].is_first_distinct().arg_true()
    numbered = keys.join(keys[firsts].with_row_index("number"), on="key", maintain_order="left")
    return frame.select(columns)[firsts], numbered["number"]
