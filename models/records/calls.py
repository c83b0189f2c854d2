"""The frame of calls that every model works on.

Times are whole seconds since 1970, text is categorical, and rows are in running order. `preparation` adds:

    in_timetable                    false for the test days' extra trains and stops, which come last
    run                             number of the run
    train                           number shared by the coupled portions of one train at a station
    leads                           the one row per `train` that stands for it
    arrives, departs                the train stops here, and this event was not cancelled
    actual_arrival, _departure      planned plus delay; both are empty where impossible
    previous_station, next_station  of the run, as far as the feed has rows
    previous_delay_s                departure delay at the previous call
    platform, held_platform         planned and really used, in lower case
    hour, day_type                  local, of the planned time
    in_hours, analysed              within the chosen hours; and also at a chosen station
    handling_s, planned_handling_s  time at the platform; for a turning train (`turns`) until it leaves again
"""

from datetime import date
from typing import Any

import numpy as np
import polars as pl
from pydantic import NonNegativeInt, PositiveInt, field_validator

from knockon._models.inputs import Input
from knockon._models.records.overrides import Dependency
from knockon._models.records.periods import Period
from knockon._models.stats.groups import (
    Rows,
    first_rows,
    group_numbers,
    is_first,
    key_of,
)

PUNCTUAL_S = 180
"""An arrival that is less late than this is punctual, as in the columns named `punctual_3min_share`."""

TRANSFER_MIN = (2, 20)
"""The defaults of `[connection] walk_min` and `window_min`."""

LINE = ["station", "line", "direction"]

# What the timetable alone tells about a call. `as_planned` adds the rest.
PLANNED = [
    *["service_date", "run", "run_id", "train_number", "stop_sequence", *LINE, "category", "operator"],
    *["planned_arrival", "planned_departure", "platform", "passes", "does_not_wait", "utc_offset_s"],
    *["previous_station", "next_station", "train", "hour", "day_type", "in_hours", "analysed"],
]


class Rules(Input):
    """The constants by which calls are read."""

    clearance_s: NonNegativeInt = 60
    """A platform stays held for this long after a departure."""
    stand_in_s: NonNegativeInt = 120
    """Time at the platform where the arrival or the departure is missing."""
    longest_turn_s: PositiveInt = 3600
    """A later departure off the same platform is not taken for the same train."""
    assumed_turn_s: PositiveInt = 600
    """Handling time of a line that ends at a station where none of its turns is clear."""
    use_forecasts: bool = False
    """Count times that were last reported before the event as actual ones."""
    learning_calls: PositiveInt = 1_000_000
    """The network and its dependencies are learnt from the newest whole weeks of training that have no more
    calls than this, and at least a week. Under 14 training days are all used. A million take about 0.7 GB."""
    trusted_days: list[str] = []
    """Days or periods (A..B) to use although they failed a data check, such as a strike day."""
    dependency: list[Dependency] = []
    """What you know of separations, single track and held connections, as `[[rules.dependency]]` tables."""

    @field_validator("trusted_days", mode="before")
    @classmethod
    def _are_periods(cls, given: Any) -> Any:
        return [str(Period.parse(str(text))) for text in given] if isinstance(given, list) else given

    def trusts(self, day: date) -> bool:
        return any(day in Period.parse(text) for text in self.trusted_days)


planned_time = pl.coalesce("planned_arrival", "planned_departure")
planned_leaves = pl.coalesce("planned_departure", "planned_arrival")
time_of_day_s = (planned_time + pl.col("utc_offset_s")) % 86_400
local_hour = ((planned_time + pl.col("utc_offset_s")) // 3600 % 24).cast(pl.Int8)


def as_planned(calls: pl.DataFrame) -> pl.DataFrame:
    """The timetable of prepared calls: only the planned columns, and no extra train or stop of a test day."""
    planned = calls.head(int(calls["in_timetable"].sum()))
    return planned.select(
        *PLANNED,
        "^platform_assumed$",
        arrives=pl.col("planned_arrival").is_not_null() & ~pl.col("passes"),
        departs=pl.col("planned_departure").is_not_null() & ~pl.col("passes"),
        leads=is_first(planned["train"]),
    )


def along_run(column: str, rows_back: int) -> pl.Expr:
    """A column's value some calls earlier in the same run, or later if negative."""
    return pl.when(pl.col("run").shift(rows_back) == pl.col("run")).then(pl.col(column).shift(rows_back))


def first_run_like(calls: pl.DataFrame, column: str) -> Rows:
    """For each call, the first run that has the same sequence of values in `column` as the call's run."""
    run = calls["run"].rle_id().to_numpy()
    first = first_rows(run)
    steps = calls.select(key_of(column, pl.lit(np.arange(calls.height) - first[run])).hash()).to_series()
    pattern = group_numbers(pl.DataFrame({"key": np.add.reduceat(steps.to_numpy(), first)}), ["key"])
    return np.asarray(calls["run"].to_numpy()[first[first_rows(pattern)]][pattern][run], np.int64)


def within_hours(hour: pl.Expr, hours: tuple[int, int]) -> pl.Expr:
    """Whether the hour lies in the range. The end is excluded, and the range may run past midnight."""
    after, before = hour >= hours[0], hour < hours[1]
    return after & before if hours[0] < hours[1] else after | before
