"""The trains through the junctions: which way they go, and how much time they lose."""

from collections.abc import Sequence

import polars as pl

from knockon._models.hindrance.predict.expected import PredictedStudy
from knockon._models.hindrance.stretches import KnockOnForTrack
from knockon._models.papers.junction.options import Options
from knockon._models.railway.free_running import free_time, from_like_trains, ran_as_planned
from knockon._models.railway.topology import Fork
from knockon._models.stats.groups import as_categories


def trains_at(forks: Sequence[Fork], study: PredictedStudy, calls: pl.DataFrame) -> pl.DataFrame:
    """The passages in the chosen hours. `approach` is empty unless a train runs between trunk and branch."""
    stations, way = [fork.station for fork in forks], ["station", "previous_station", "next_station"]
    rows = [
        row
        for station, a, b, c, _ in forks
        for row in ((station, a, b, "A"), (station, a, c, "A"), (station, b, a, "B"), (station, c, a, "C"))
    ]
    approaches = as_categories(pl.DataFrame(rows, [*way, "approach"], orient="row"))
    trains = study.railway.passages(study.railway.near(calls, stations))
    trains = trains.filter("in_hours", "leads", pl.col("station").is_in(stations))
    return trains.join(approaches, on=way, how="left", maintain_order="left")


def time_lost(trains: pl.DataFrame, study: PredictedStudy, options: Options) -> pl.DataFrame:
    """Actual minus free running time, its parts, and the knock-on. Free times come from training.

    A train is timed from leaving its previous call until it leaves the junction's station, or, if it has no
    row there, until it reaches its next call. Each category has its own free time, as slow is not hindered.
    """
    trains = trains.filter(study.calls["in_timetable"][trains["call"]]).drop_nulls("approach")
    last = trains["call"] + trains["interpolated"]
    calls = study.calls.select(
        "station", "^(planned|actual)_(arrival|departure)$", ran_as_planned=ran_as_planned
    )
    start, end = calls[last - 1], calls[last]

    def seconds(kind: str) -> pl.Expr:
        ends = pl.when("interpolated").then(end[f"{kind}_arrival"]).otherwise(end[f"{kind}_departure"])
        return ends - start[f"{kind}_departure"]

    planned, actual, free = pl.col("planned_s"), pl.col("actual_s"), pl.col("free_s")
    trains = trains.with_columns(
        first_call=last,
        starts_leaving=False,
        last_call=last,
        ends_leaving=~pl.col("interpolated"),
        from_call=start["station"],
        to_call=end["station"],
        planned_s=seconds("planned"),
        actual_s=seconds("actual"),
    ).filter(start["ran_as_planned"], actual > 0, planned <= 60 * options.longest_stretch_min)
    stretch = ["station", "from_call", "to_call", "passes"]
    past, low = trains.filter(study.in_training), free_time("actual_s", options.free_running_quantile)
    trains = trains.with_columns(
        free_s=from_like_trains(trains, past, low, [[*stretch, "category"], stretch])
    )
    return (
        KnockOnForTrack.of(study)
        .over(trains.drop_nulls("free_s"))
        .select(
            *["service_date", "station", "approach", "line", "direction", "train_number"],
            *["knock_on_min", "expected_knock_on_min"],
            from_station="previous_station",
            free_min=free / 60,
            observed_min=(actual - free) / 60,
            supplement_min=(planned - free) / 60,
            delay_min=(actual - planned) / 60,
        )
    )
