"""The trains through the junctions: which way they go, and how long they take."""

from collections.abc import Sequence

import polars as pl

from knockon._models.railway.topology import Junction as Place
from knockon._models.railway.topology import Topology

STRETCH = ["station", "from_call", "to_call"]
# A free running time needs this many runs.
FEWEST_RUNS = 10


def passages(
    topology: Topology, calls: pl.DataFrame, places: Sequence[Place], hours: tuple[int, int]
) -> pl.DataFrame:
    """One row per train at a junction in the chosen hours. `approach` is empty if it goes no modelled way.

    A train's stretch runs from leaving its previous call until it leaves the junction's station, or,
    if it has no row there, until it reaches its next call. So a wait on either side of a platform counts.
    """
    stations = [place.station for place in places]
    clock = [(hours[0] + hour) % 24 for hour in range((hours[1] - hours[0] - 1) % 24 + 1)]
    trains = topology.paths(calls, stations).filter(
        pl.col("station").is_in(stations), pl.col("hour").is_in(clock)
    )
    trains = trains.filter(calls["leads"].gather(trains["call"]))
    through = trains["interpolated"].cast(pl.Int64)
    before, after = (
        (trains["call"] + through + shift).clip(0, max(calls.height - 1, 0)) for shift in (-1, 0)
    )

    def stretch_s(kind: str) -> pl.Expr:
        if f"{kind}_arrival" not in calls.columns:
            return pl.lit(None, pl.Int64)
        arrival, departure = calls[f"{kind}_arrival"], calls[f"{kind}_departure"]
        ends = pl.when("interpolated").then(arrival.gather(after)).otherwise(departure.gather(after))
        return ends - departure.gather(before)

    return trains.with_columns(
        from_call=calls["station"].gather(before),
        to_call=calls["station"].gather(after),
        planned_s=stretch_s("planned"),
        actual_s=stretch_s("actual"),
    ).join(
        _ways(places), on=["station", "previous_station", "next_station"], how="left", maintain_order="left"
    )


def _ways(places: Sequence[Place]) -> pl.DataFrame:
    rows = [
        way
        for station, a, b, c, _ in places
        for way in ((station, a, b, "A"), (station, a, c, "A"), (station, b, a, "B"), (station, c, a, "C"))
    ]
    names = ["station", "previous_station", "next_station", "approach"]
    return pl.DataFrame(rows, schema=dict.fromkeys(names, pl.String), orient="row")


def time_lost(trains: pl.DataFrame, past: pl.DataFrame, quantile: float, longest_min: float) -> pl.DataFrame:
    """Actual minus free running time, split into supplement and delay. Free times come from `past`.

    A slow kind of train is not thereby a hindered one, so each category has its own free time if it can.
    """
    is_timed = (
        pl.col("approach").is_not_null()
        & (pl.col("actual_s") > 0)
        & (pl.col("planned_s") <= 60 * longest_min)
    )
    trains, past = trains.filter(is_timed), past.filter(is_timed)
    for name, keys in (("own_s", [*STRETCH, "passes", "category"]), ("any_s", [*STRETCH, "passes"])):
        free = past.group_by(keys).agg(pl.col("actual_s").quantile(quantile, "linear").alias(name), pl.len())
        free = free.filter(pl.col("len") >= FEWEST_RUNS).drop("len")
        trains = trains.join(free, on=keys, how="left", maintain_order="left")
    free_s = pl.coalesce("own_s", "any_s")
    return trains.filter(free_s.is_not_null()).select(
        *["service_date", "station", "approach"],
        from_station="previous_station",
        free_min=free_s / 60,
        observed_min=(pl.col("actual_s") - free_s) / 60,
        supplement_min=(pl.col("planned_s") - free_s) / 60,
        delay_min=(pl.col("actual_s") - pl.col("planned_s")) / 60,
    )
