"""From the rows of `core.calls` to the frame that every model works on.

Times are whole seconds since 1970. Rows are in running order. `prepare` adds:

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

from collections.abc import Sequence
from datetime import date
from typing import Any

import polars as pl
from pydantic import NonNegativeInt, PositiveInt, field_validator

from knockon._models.inputs import Input
from knockon._models.overrides import Dependency
from knockon._models.periods import Period
from knockon._models.turns import ends, seen_turns
from knockon._models.unplanned import with_replacements_merged, with_timetable_marked

LINE = ["station", "line", "direction"]
# In a feed that goes by calendar day, last night's train and tonight's share a date and a number.
# A gap this long between two calls tells them apart.
JOURNEY_GAP_S = 12 * 3600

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


def prepare(
    calls: pl.DataFrame,
    rules: Rules,
    hours: tuple[int, int] = (0, 24),
    stations: Sequence[str] = (),
    test_days: Sequence[date] = (),
) -> pl.DataFrame:
    in_hours = within_hours(pl.col("hour"), hours)
    weekday = pl.col("service_date").dt.weekday()
    start = pl.coalesce("planned_arrival", pl.col("planned_departure") - rules.stand_in_s)
    starts_journey = (planned_time.diff().abs() > JOURNEY_GAP_S).fill_null(False)
    is_test = pl.col("service_date").is_in(list(test_days))
    calls = (
        with_timetable_marked(with_replacements_merged(calls), is_test)
        .sort(~pl.col("in_timetable"), "service_date", "run_id", "stop_sequence", planned_time, "station")
        .with_columns(
            run=pl.struct(
                "in_timetable", "service_date", "run_id", starts_journey.cum_sum().alias("journey")
            ).rle_id(),
            arrival_delay_s=_usable("arrival", rules),
            departure_delay_s=_usable("departure", rules),
            platform=_platform("planned_platform"),
            held_platform=_platform("actual_platform").fill_null(_platform("planned_platform")),
            hour=local_hour,
            day_type=weekday.replace_strict({6: "saturday", 7: "sunday"}, default="weekday"),
            arrives=_happens("arrival"),
            departs=_happens("departure"),
            train=pl.int_range(pl.len(), dtype=pl.UInt32),
            start=start,
        )
        .with_columns(
            actual_arrival=pl.col("planned_arrival") + pl.col("arrival_delay_s"),
            actual_departure=pl.col("planned_departure") + pl.col("departure_delay_s"),
            previous_station=along_run("station", 1),
            next_station=along_run("station", -1),
            previous_delay_s=along_run("departure_delay_s", 1),
            in_hours=in_hours,
            analysed=in_hours & (pl.col("station").is_in(stations) if stations else True),
            train=pl.when(pl.col("platform").is_null())
            .then("train")
            .otherwise(pl.col("train").min().over("station", "platform", "start")),
        )
        .with_columns(leads=~pl.col("cancelled") & pl.struct("train", "cancelled").is_first_distinct())
        .drop("planned_platform", "actual_platform", "stands_in_for", "unplanned", "^.*forecast$", "start")
    )
    return _with_handling(calls, rules)


def as_planned(calls: pl.DataFrame) -> pl.DataFrame:
    """The timetable of prepared calls: nothing that happened on a test day shows in it."""
    return calls.head(int(calls["in_timetable"].sum())).select(
        *PLANNED,
        arrives=pl.col("planned_arrival").is_not_null() & ~pl.col("passes"),
        departs=pl.col("planned_departure").is_not_null() & ~pl.col("passes"),
        leads=pl.col("train").is_first_distinct(),
    )


def along_run(column: str, rows_back: int) -> pl.Expr:
    """A column's value some calls earlier in the same run, or later if negative."""
    return pl.when(pl.col("run").shift(rows_back) == pl.col("run")).then(pl.col(column).shift(rows_back))


def _usable(event: str, rules: Rules) -> pl.Expr:
    """A flagged call has no usable delay, unless its only fault is that it leaves before it arrives."""
    is_possible = pl.col("flag").is_null() | (pl.col("flag") == "leaves before it arrives")
    return pl.when(is_possible & (~pl.col(f"{event}_forecast") | rules.use_forecasts)).then(
        f"{event}_delay_s"
    )


def _happens(event: str) -> pl.Expr:
    return pl.col(f"planned_{event}").is_not_null() & ~pl.col(f"{event}_cancelled") & ~pl.col("passes")


def _platform(column: str) -> pl.Expr:
    return pl.col(column).str.to_lowercase().str.replace_all(" ", "", literal=True)


def within_hours(hour: pl.Expr, hours: tuple[int, int]) -> pl.Expr:
    """The end is excluded, and the hours may run past midnight."""
    after, before = hour >= hours[0], hour < hours[1]
    return after & before if hours[0] < hours[1] else after | before


def _with_handling(calls: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    seen = seen_turns(calls, rules.longest_turn_s)
    arrivals = calls.select("train", "planned_arrival", "actual_arrival")[seen["call"]]
    turns = (
        arrivals.hstack(calls.select("planned_departure", "actual_departure")[seen["next_call"]])
        .select(
            "train",
            turn_s=pl.col("actual_departure") - pl.col("actual_arrival"),
            planned_turn_s=pl.col("planned_departure") - pl.col("planned_arrival"),
        )
        .filter(pl.col("turn_s").is_between(0, rules.longest_turn_s))
    )
    dwell_s = pl.col("actual_departure") - pl.col("actual_arrival")
    dwells = pl.col("arrives") & pl.col("departs") & (dwell_s >= 0) & ~pl.col("delay_copied").fill_null(False)
    turning = ends & pl.col("turn_s").is_not_null()
    planned_dwell_s = pl.col("planned_departure") - pl.col("planned_arrival")
    return (
        calls.join(turns, on="train", how="left", maintain_order="left")
        .with_columns(
            turns=turning,
            handling_s=pl.when(dwells).then(dwell_s).when(turning).then("turn_s"),
            planned_handling_s=pl.when(dwells).then(planned_dwell_s).when(turning).then("planned_turn_s"),
        )
        .drop("turn_s", "planned_turn_s")
    )
