"""A timetable repeats itself from day to day. A slot is one train number at a station, at one time of day."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.calls import LINE, along_run, time_of_day_s
from knockon._models.groups import first_rows, group_numbers
from knockon._models.parts import in_slices
from knockon._models.piles import piled, stacked, taken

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
    timetable = timetable.hstack(stacked(part.select(**whole) for part in in_slices(timetable, "run")))
    slot = group_numbers(timetable, SLOT)
    return taken(timetable.select(SLOT), first_rows(slot)), piled(slot.astype(np.uint32))
