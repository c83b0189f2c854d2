"""A timetable repeats itself from day to day. A slot is one train number at a station, at one time of day."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.records.calls import LINE, along_run, time_of_day_s
from knockon._models.stats.groups import first_rows, group_numbers

SLOT = [
    *[*LINE, "train_number", "category", "platform", "platform_assumed", "previous_station", "next_station"],
    *["time_of_day_s", "dwell_s", "running_s"],
]


def slots_of(timetable: pl.DataFrame) -> tuple[pl.DataFrame, NDArray[np.uint32]]:
    """The slots, and each call's position among them."""
    times = {
        "time_of_day_s": time_of_day_s,
        "dwell_s": pl.col("planned_departure") - pl.col("planned_arrival"),
        "running_s": pl.col("planned_arrival") - along_run("planned_departure", 1),
    }
    whole = {name: time.cast(pl.Int32) for name, time in times.items()}
    timetable = timetable.with_columns(**whole)
    slot = group_numbers(timetable, SLOT)
    return timetable.select(SLOT)[first_rows(slot)], slot.astype(np.uint32)
