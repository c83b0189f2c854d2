"""The loss model's inputs from the calls. A stream is a line in one direction on one planned platform."""

import polars as pl

from knockon._models.papers.station.records.paper_layouts import SIDES
from knockon._models.railway.platforms import platform_routes
from knockon._models.records.calls import LINE, planned_time
from knockon._models.study import Study

STREAM = [*LINE, "platform"]

local_time = planned_time + pl.col("utc_offset_s")
# Tells a train's side where a layout needs it. A train that starts here came in from where it goes to.
neighbour = pl.when(pl.col("station").is_in(list(SIDES))).then(
    pl.coalesce("previous_station", "next_station")
)


def served_hours(calls: pl.DataFrame, hours: tuple[int, int]) -> pl.DataFrame:
    """Per station and day, the analysed `hours` between its first and its last train.

    Counting only hours with a train would inflate a quiet halt's rate, and counting the night would
    dilute everyone's. Half a mean interval is added at both ends, so that even service gets its true rate.
    """
    length_s = 3600 * ((hours[1] - hours[0]) % 24 or 24)

    def analysed_until(time: pl.Expr) -> pl.Expr:
        since_start = time - 3600 * hours[0]
        return since_start // 86400 * length_s + (since_start % 86400).clip(0, length_s)

    first, last = pl.col("first"), pl.col("last")
    margin = (last - first) / (pl.col("trains") - 1).clip(1) / 2
    served_s = analysed_until(last + margin) - analysed_until(first - margin)
    return (
        calls.select("station", "service_date", "leads", time=local_time)
        .group_by("station", "service_date")
        .agg(first=pl.col("time").min(), last=pl.col("time").max(), trains=pl.col("leads").sum())
        .select("station", "service_date", hours=(served_s / 3600).clip(1))
    )


def measured_trains(study: Study) -> pl.DataFrame:
    """The analysed trains that ran, each with a `handling_s`, which is `measured` or filled in.

    A turning train holds its platform until it leaves again, so its departure is not a second train.
    """
    calls, rules = study.calls, study.rules
    ends = pl.col("arrives") & ~pl.col("departs") & calls["departs"].any()
    planned_s = (pl.col("planned_departure") - pl.col("planned_arrival")).clip(0)
    assumed_s = pl.when("passes").then(0).when(ends).then(rules.assumed_turn_s).otherwise(planned_s)
    turned = calls.filter("turns").select(
        "station", "held_platform", actual_departure=pl.col("actual_arrival") + pl.col("handling_s")
    )
    starts = calls.filter(pl.col("departs") & ~pl.col("arrives"))
    second_halves = starts.join(turned, on=turned.columns, how="semi")["train"].implode()
    handling = pl.col("handling_s")
    return (
        calls.lazy()
        .filter("analysed", "leads", ~pl.col("train").is_in(second_halves))
        .select(
            *STREAM,
            "leads",
            neighbour=neighbour,
            measured=handling.is_not_null(),
            handling_s=pl.coalesce(
                handling, handling.mean().over(*LINE, "arrives", "departs"), assumed_s, rules.stand_in_s
            ),
        )
        .collect()
    )


def planned_trains(timetable: pl.DataFrame, past: pl.DataFrame, clearance_s: int) -> pl.DataFrame:
    """A timetable's analysed trains, each staying as long as its line did in the past.

    Both frames have their stays. The departure of a turn has none, and so is not a second train.
    """
    held_s = (pl.col("end") - pl.col("start") - clearance_s).clip(0)
    kind = [*LINE, "arrives", "departs"]
    learned = past.lazy().filter("analysed").group_by(kind).agg(past_s=held_s.mean())
    return (
        timetable.lazy()
        .filter("analysed", pl.col("start").is_not_null())
        .join(learned, on=kind, how="left", maintain_order="left")
        .select(
            *STREAM,
            "leads",
            neighbour=neighbour,
            measured=pl.col("past_s").is_not_null(),
            handling_s=pl.coalesce("past_s", held_s),
        )
        .collect()
    )


def streams_of(trains: pl.DataFrame, served: pl.DataFrame, tracks: pl.DataFrame) -> pl.DataFrame:
    """One row per stream, with its rate, its mean handling time and its platform as its `route`."""
    # Sums of floats are rounded, because their last digits depend on how the work was split over threads.
    hours = served.group_by("station").agg(pl.col("hours").sum().round(6))
    return (
        trains.group_by(STREAM)
        .agg(
            trains=pl.col("leads").sum(),
            neighbour=pl.col("neighbour").drop_nulls().mode().min(),
            handling_s=pl.col("handling_s").mean().round(6),
            handling_assumed=~pl.col("measured").any(),
        )
        .join(hours, on="station")
        .join(platform_routes(tracks), on=["station", "platform"], how="left")
        .with_columns(per_hour=pl.col("trains") / pl.col("hours"))
        .drop("hours")
        .sort(STREAM)
    )


def used_platforms(calls: pl.DataFrame, tracks: pl.DataFrame, least_uses: int) -> pl.DataFrame:
    """Per line, the platforms on which it was seen often enough, most used first, as `used`."""
    was_seen = pl.coalesce("actual_arrival", "actual_departure").is_not_null()
    return (
        calls.lazy()
        .filter("analysed", was_seen)
        .group_by(*LINE, platform="held_platform")
        .agg(times=pl.len())
        .filter(pl.col("times") >= least_uses)
        .join(platform_routes(tracks).lazy(), on=["station", "platform"])
        .sort("times", "platform", descending=[True, False])
        .group_by(LINE)
        .agg(used=pl.struct("platform", "route", "times"))
        .collect()
    )
