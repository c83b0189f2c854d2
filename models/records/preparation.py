"""Preparing the rows of `core.calls_as_run` as the frame that `models.records.calls` describes."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from knockon._models.records.calls import Rules, along_run, local_hour, planned_time, within_hours
from knockon._models.records.turns import ends, seen_turns
from knockon._models.records.unplanned import with_timetable_marked
from knockon._models.stats.groups import (
    as_categories,
    first_equal,
    in_order,
    is_first,
    stacked,
)

# In a feed that goes by calendar day, last night's train and tonight's share a date and a number.
# A gap this long between two calls tells them apart.
JOURNEY_GAP_S = 12 * 3600


def joined(batches: Sequence[pl.DataFrame], rules: Rules) -> pl.DataFrame:
    """Join the `described` batches of days, given in order, and add the columns that need all days together.

    The test days' extra calls come last.
    """
    extras = [batch.filter(~pl.col("in_timetable")) for batch in batches]
    planned = [batch.filter("in_timetable") for batch in batches]
    return _with_handling(_with_trains(stacked([*planned, *extras]), rules), rules)


def described(
    calls: pl.DataFrame,
    past: pl.DataFrame | None,
    rules: Rules,
    hours: tuple[int, int],
    stations: Sequence[str],
) -> pl.DataFrame:
    """Sort a batch of whole days into running order, and add the columns that need no other day.

    For test days, `past` is the training period's calls. For training days it is None.
    """
    platforms = pl.col("planned_platform", "actual_platform").str.to_lowercase()
    calls = as_categories(calls.with_columns(platforms.str.replace_all(" ", "", literal=True)))
    calls = with_timetable_marked(calls, past)
    keys = calls.select(
        ~pl.col("in_timetable"), "service_date", "run_id", "stop_sequence", planned_time, "station"
    )
    in_hours = within_hours(pl.col("hour"), hours)
    day_types = pl.Series([*["weekday"] * 5, "saturday", "sunday"], dtype=pl.Categorical)
    run = pl.col("in_timetable", "service_date", "run_id").to_physical()
    starts_run = pl.any_horizontal(run.ne_missing(run.shift()), planned_time.diff().abs() > JOURNEY_GAP_S)
    return (
        calls[in_order(*keys)]
        .rename({"planned_platform": "platform", "actual_platform": "held_platform"})
        .with_columns(
            pl.col("held_platform").fill_null(pl.col("platform")),
            starts_run=starts_run.fill_null(False),
            run=starts_run.fill_null(False).cum_sum(),
            arrival_delay_s=_usable("arrival", rules),
            departure_delay_s=_usable("departure", rules),
            hour=local_hour,
            day_type=pl.lit(day_types).gather(pl.col("service_date").dt.weekday() - 1),
            arrives=_happens("arrival"),
            departs=_happens("departure"),
        )
        .with_columns(
            actual_arrival=pl.col("planned_arrival") + pl.col("arrival_delay_s"),
            actual_departure=pl.col("planned_departure") + pl.col("departure_delay_s"),
            previous_station=along_run("station", 1),
            next_station=along_run("station", -1),
            previous_delay_s=along_run("departure_delay_s", 1),
            in_hours=in_hours,
            analysed=in_hours & (pl.col("station").is_in(stations) if stations else True),
        )
        .drop("run", "unplanned", "^.*forecast$")
    )


def _with_trains(calls: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Add `run`, `train` and `leads`. Calls with the same platform and planned start are coupled portions.

    The portions of one train may run under two service dates, so this needs all days together.
    """
    start = pl.coalesce("planned_arrival", pl.col("planned_departure") - rules.stand_in_s)
    at_platform = calls["platform"].is_not_null().arg_true().to_numpy()
    stays = calls.select("station", "platform", start=start)[at_platform]
    train = np.arange(calls.height, dtype=np.uint32)
    train[at_platform] = at_platform[first_equal(stays, stays.columns)]
    leads = is_first(2 * pl.Series(train) + calls["cancelled"]) & ~calls["cancelled"]
    numbers = calls.select(run=pl.col("starts_run").cum_sum() - 1, train=train, leads=leads)
    return calls.drop("starts_run").hstack(numbers)


def _usable(event: str, rules: Rules) -> pl.Expr:
    return pl.when(~pl.col(f"{event}_forecast") | rules.use_forecasts).then(f"{event}_delay_s")


def _happens(event: str) -> pl.Expr:
    return pl.col(f"planned_{event}").is_not_null() & ~pl.col(f"{event}_cancelled") & ~pl.col("passes")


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
    turn = pl.repeat(None, calls.height, dtype=pl.UInt32, eager=True).scatter(
        turns["train"], np.arange(turns.height)
    )
    dwell_s = (pl.col("actual_departure") - pl.col("actual_arrival")).cast(pl.Int32)
    dwells = pl.col("arrives") & pl.col("departs") & (dwell_s >= 0) & ~pl.col("delay_copied").fill_null(False)
    turning = ends & pl.col("turn_s").is_not_null()
    planned_dwell_s = (pl.col("planned_departure") - pl.col("planned_arrival")).cast(pl.Int32)
    turn_times = turns.drop("train").cast(pl.Int32)
    handling = calls.hstack(turn_times[turn.gather(calls["train"])]).select(
        turns=turning,
        handling_s=pl.when(dwells).then(dwell_s).when(turning).then("turn_s"),
        planned_handling_s=pl.when(dwells).then(planned_dwell_s).when(turning).then("planned_turn_s"),
    )
    return calls.hstack(handling)
