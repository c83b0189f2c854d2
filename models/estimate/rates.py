"""Arrival rates, over the hours in which trains really run."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from knockon._models.calls import LINE, planned_time
from knockon._models.stats.intervals import ratio_interval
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
    time, day, size = pl.col("time"), pl.col("day"), pl.len()
    begins_spell = ((day != day.shift()) | (time.diff() > LONGEST_INTERVAL_S)).fill_null(True)
    span_s = (time.max() - time.min()) * size / (size - 1).clip(1)
    return (
        calls.select(*keys, "service_date", time=planned_time, day=pl.struct(*keys, "service_date").hash())
        .sort("day", "time")
        .group_by(spell=begins_spell.cum_sum())
        .agg(pl.col(*keys, "service_date").first(), total=size, count=(span_s / 3600).clip(1))
        .group_by(*keys, "service_date")
        .agg(pl.col("total", "count").sum())
    )


def arriving_trains(calls: pl.DataFrame) -> pl.DataFrame:
    """One row per train that arrived: coupled portions of one line count once."""
    times = ["service_date", "day_type", "hour", "planned_arrival", "planned_departure", "actual_arrival"]
    arrivals = calls.select(*LINE, *times, "train").filter(calls["arrives"])
    return arrivals.unique(["train", "line"], maintain_order=True)


def planned_arrivals(calls: pl.DataFrame) -> pl.DataFrame:
    """Per line and day, the arrivals that were `planned`, and those that `arrived`."""
    day = [*LINE, "service_date", "day_type"]
    is_planned = calls["analysed"] & calls["planned_arrival"].is_not_null() & ~calls["passes"]
    stops = calls.select(*day, "arrives").filter(is_planned)
    return stops.group_by(day).agg(arrived=pl.col("arrives").sum(), planned=pl.len()).sort(day)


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
    day = pl.struct(*LINE, "service_date").hash()
    interval = pl.col("interval")
    intervals = (
        trains.drop_nulls("actual_arrival")
        .select(*LINE, "actual_arrival", day=day)
        .sort("day", "actual_arrival")
        .with_columns(interval=pl.col("actual_arrival").diff())
        .filter((pl.col("day") == pl.col("day").shift()) & (interval <= LONGEST_INTERVAL_S))
        .group_by(LINE)
        .agg(interval_cv=interval.std() / interval.mean())
    )
    return hours.join(ratio_interval(daily, LINE, "per_hour"), on=LINE).join(intervals, on=LINE, how="left")


def hourly_rates(trains: pl.DataFrame) -> pl.DataFrame:
    """The rows of `params.rates`."""
    kind, slot = [*LINE, "day_type"], [*LINE, "day_type", "hour"]
    counts = trains.group_by(*slot, "service_date").agg(total=pl.len())
    daily = (
        counts.select(slot)
        .unique()
        .join(counts.select(*kind, "service_date").unique(), on=kind)
        .join(counts, on=[*slot, "service_date"], how="left")
        .with_columns(pl.col("total").fill_null(0), count=1)
    )
    sizes = daily.group_by(slot).agg(days=pl.len(), arrivals=pl.col("total").sum())
    rates = sizes.join(ratio_interval(daily, slot, "per_hour"), on=slot)
    return rates.with_columns(pl.col("per_hour_low").clip(0)).sort(slot)
