"""Arrival rates, over the hours in which trains really run."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from knockon._models.records.calls import LINE, planned_time
from knockon._models.stats.groups import first_rows, group_numbers, grouped, in_order, key_of
from knockon._models.stats.intervals import ratio_interval, variation, with_margins
from knockon._models.stats.shrinkage import shrunk_means

# A longer time between two arrivals is a pause in the service, not an interval of it.
LONGEST_INTERVAL_S = 2.5 * 3600
# Closures and strikes end. Cancellations are taken to last only if each of this many spans of days had them.
SPANS = 3


def running_hours(calls: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Per key and day, the calls (`total`) and the hours over which they are spread (`count`).

    A day is cut into spells of service at each pause. A spell lasts from its first call to one mean
    interval after its last, and at least an hour. A two-hourly line thus gets half a train per hour,
    and a peak-hour line is not averaged over the middle of the day.
    """
    day, days = grouped(calls, [*keys, "service_date"])
    time = calls.select(planned_time).to_series().to_numpy()
    order = in_order(day, time)
    day, time = day[order], time[order]
    first = np.flatnonzero((np.diff(day, prepend=-1) != 0) | (np.diff(time, prepend=0) > LONGEST_INTERVAL_S))
    size = np.diff(first, append=len(day))
    span_s = (time[first + size - 1] - time[first]) * size / (size - 1).clip(1)
    return days.with_columns(total=np.bincount(day), count=np.bincount(day[first], (span_s / 3600).clip(1)))


def arriving_trains(calls: pl.DataFrame) -> pl.DataFrame:
    """One row per train that arrived: coupled portions of one line count once."""
    times = ["service_date", "day_type", "hour", "planned_arrival", "planned_departure", "actual_arrival"]
    arrivals = calls.select(*LINE, *times, "train").filter(calls["arrives"])
    return arrivals.filter(key_of("train", "line").is_first_distinct())


def planned_arrivals(calls: pl.DataFrame) -> pl.DataFrame:
    """Per line and day, the arrivals that were `planned`, and those that `arrived`."""
    is_planned = calls["analysed"] & calls["planned_arrival"].is_not_null() & ~calls["passes"]
    stops = calls.select(*LINE, "service_date", "day_type", "arrives").filter(is_planned)
    day = group_numbers(stops, [*LINE, "service_date"])
    arrived = np.bincount(day, stops["arrives"].to_numpy()).astype(int)
    return stops.drop("arrives")[first_rows(day)].with_columns(arrived=arrived, planned=np.bincount(day))


def running_share(days: pl.DataFrame, lines: pl.DataFrame) -> pl.Series:
    """The share of each line's planned arrivals to expect: that of its best span, shrunk to everyone's."""
    number = pl.col("service_date").rank("dense") - 1
    spans = days.with_columns(
        share=pl.col("arrived") / pl.col("planned"), span=number * SPANS // (number.max() + 1)
    ).partition_by("span")
    shares = [shrunk_means(span, span["share"].to_numpy(), lines, [LINE]) for span in spans]
    return pl.Series(np.max(shares, axis=0) if shares else np.ones(lines.height))


def line_rates(trains: pl.DataFrame) -> pl.DataFrame:
    daily = running_hours(trains, LINE)
    hours = daily.group_by(LINE).agg(running_hours=pl.col("count").sum())
    interval, arrived = pl.col("interval"), trains.drop_nulls("actual_arrival")
    arrived = arrived.select(*LINE, "actual_arrival", day=group_numbers(arrived, [*LINE, "service_date"]))
    intervals = (
        arrived[in_order(arrived["day"], arrived["actual_arrival"])]
        .with_columns(interval=pl.col("actual_arrival").diff())
        .filter((pl.col("day") == pl.col("day").shift()) & (interval <= LONGEST_INTERVAL_S))
        .group_by(LINE)
        .agg(interval_cv=variation(interval))
    )
    return hours.join(ratio_interval(daily, LINE, "per_hour"), on=LINE).join(intervals, on=LINE, how="left")


def hourly_rates(trains: pl.DataFrame) -> pl.DataFrame:
    """The rows of `params.rates`."""
    kind, kinds = grouped(trains, [*LINE, "day_type"])
    numbered = trains.select("service_date", "hour", kind=kind)
    day, days = grouped(numbered, ["kind", "service_date"])
    cell = np.bincount(24 * day + numbered["hour"].to_numpy(), minlength=24 * days.height)
    slot_of_cell = (24 * days["kind"].to_numpy()[:, None] + np.arange(24)).ravel()
    arrivals, squares = (np.bincount(slot_of_cell, cell**power) for power in (1, 2))
    slot = np.flatnonzero(arrivals)
    arrivals, size = arrivals[slot], np.bincount(days["kind"].to_numpy())[slot // 24]
    rates = with_margins(
        arrivals / size, (squares[slot] - arrivals**2 / size).clip(0), size, size, "per_hour"
    )
    rates = kinds[slot // 24].with_columns(*rates, hour=slot % 24, days=size, arrivals=arrivals.astype(int))
    return rates.with_columns(pl.col("per_hour_low").clip(0))[in_order(*rates.select(*LINE, "day_type"))]
