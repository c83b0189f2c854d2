"""Trains at every station of their way, with a clock that runs as if nothing hindered them.

A train `reaches` a station and `leaves` it; where the feed has one time only, that is both.
"""

from collections.abc import Sequence

import polars as pl

from knockon._models.calls import along_run
from knockon._models.network.records.corridors import Corridor
from knockon._models.railway.topology import Topology
from knockon._models.study import Study

FEWEST_RUNS = 10
# Calls further apart than this belong to two journeys that share a number.
LONGEST_LEG_S = 6 * 3600

_LEG = ["station", "to_station", "timing", "to_timing"]


def passages(study: Study, topology: Topology, stations: Sequence[str]) -> pl.DataFrame:
    """The whole runs that touch the stations, in both periods."""
    paths = topology.paths(study.calls, stations)
    own = study.calls.select("platform", "handling_s", "leads", "cancelled", "diverted")[paths["call"]]
    start, end = study.hours
    has_arrival, has_departure = (
        pl.col(f"planned_{event}").is_not_null() for event in ("arrival", "departure")
    )
    return paths.hstack(own).select(
        *["service_date", "run", "station", "previous_station", "next_station", "passes", "interpolated"],
        *["share", "leads", "cancelled", "diverted", "planned_arrival", "planned_departure"],
        pl.col("line", "category").fill_null(""),
        pl.when(~pl.col("interpolated")).then(pl.col("platform", "handling_s")),
        in_hours=(pl.col("hour") - start) % 24 <= (end - start - 1) % 24,
        has_arrival=has_arrival,
        has_departure=has_departure,
        planned_reaches=pl.coalesce("planned_arrival", "planned_departure"),
        planned_leaves=pl.coalesce("planned_departure", "planned_arrival"),
        reaches=pl.when(has_arrival).then("actual_arrival").otherwise("actual_departure"),
        leaves=pl.when(has_departure).then("actual_departure").otherwise("actual_arrival"),
    )


def with_free_clock(rows: pl.DataFrame, known: pl.Expr, quantile: float) -> pl.DataFrame:
    """Adds `free_reaches` and `free_leaves`, from the times of the known rows alone.

    A leg's free time is a low quantile of its line's running times, or of like trains' where the
    line has too few. A stop's is that of the category, since a line that is always overtaken never
    shows its shortest stop. Where neither is known the planned time stands in, and the running counts
    `guesses_reaching` and `guesses_leaving` go up.
    """
    calls = _legs(rows.filter(~pl.col("interpolated")))
    past = calls.filter(known & ~pl.col("cancelled") & ~pl.col("diverted"))
    calls = _with_low(calls, past, "leg_s", _LEG, [["line"], ["category"], []], quantile)
    calls = _with_low(calls, past, "stop_s", ["station", "stops"], [["category"], []], quantile)
    free_stop = pl.when("stops").then("free_stop_s").otherwise(0)
    stop_s = pl.coalesce(free_stop, pl.col("planned_leaves") - pl.col("planned_reaches"))
    leg_s = pl.coalesce("free_leg_s", "planned_leg_s", 0)
    leg_is_guess = pl.col("free_leg_s").is_null() | pl.col("cancelled") | pl.col("diverted")
    guesses = free_stop.is_null().cum_sum() + leg_is_guess.shift(fill_value=False).cum_sum()
    clocks = calls.select(
        stop_s=stop_s,
        leg_s=leg_s,
        left=(stop_s + leg_s).cum_sum() - leg_s,
        guesses_reaching=guesses - free_stop.is_null(),
        guesses_leaving=guesses,
    )
    last_call = (~rows["interpolated"]).cum_sum() - 1
    leaves = pl.col("left") + pl.col("share") * pl.col("leg_s")
    reaches = leaves - pl.when("interpolated").then(0).otherwise("stop_s")
    timed = rows.hstack(clocks[last_call]).with_columns(free_leaves=leaves, free_reaches=reaches)
    return timed.drop("stop_s", "leg_s", "left")


def _legs(calls: pl.DataFrame) -> pl.DataFrame:
    """A leg's time depends on whether the train stops at its ends, and on which times the feed has there."""
    calls = calls.with_columns(
        timing=pl.when("passes").then(0).when("has_departure").then(1).otherwise(2),
        to_timing=pl.when("passes").then(0).when("has_arrival").then(1).otherwise(2),
    )
    return calls.with_columns(
        to_station=along_run("station", -1),
        to_timing=along_run("to_timing", -1),
        leg_s=along_run("reaches", -1) - pl.col("leaves"),
        planned_leg_s=along_run("planned_reaches", -1) - pl.col("planned_leaves"),
        stops=pl.col("has_arrival") & pl.col("has_departure") & ~pl.col("passes"),
        stop_s=pl.col("leaves") - pl.col("reaches"),
    )


def _with_low(
    calls: pl.DataFrame,
    past: pl.DataFrame,
    column: str,
    place: list[str],
    kinds: list[list[str]],
    quantile: float,
) -> pl.DataFrame:
    """Adds `free_<column>`, from the first kind of train that was measured often enough at the place."""
    measured = past.filter(pl.col(column).is_between(0, LONGEST_LEG_S))
    lows = []
    for kind in kinds:
        groups = measured.group_by(*place, *kind).agg(
            pl.len(), low=pl.col(column).quantile(quantile, "linear")
        )
        often = groups.filter(pl.col("len") >= FEWEST_RUNS)
        found = calls.select(*place, *kind).join(often, on=[*place, *kind], how="left", maintain_order="left")
        lows.append(found["low"])
    return calls.with_columns(pl.coalesce(lows).alias(f"free_{column}"))


def along(rows: pl.DataFrame, corridor: Corridor) -> pl.DataFrame:
    """The rows at the corridor's stations, with their `position` from 0.

    A `trip` is a run's unbroken stretch in the corridor's direction. A row `comes` from the station
    before it on such a trip, and `goes` on to the next.
    """
    positions = {name: position for position, name in enumerate(corridor.stations)}
    comes = (
        (pl.col("position") == along_run("position", 1) + 1)
        & (pl.col("previous_station") == along_run("station", 1))
        & (pl.col("planned_reaches") - along_run("planned_leaves", 1) <= LONGEST_LEG_S)
    )
    return (
        rows.filter(pl.col("station").is_in(corridor.stations))
        .with_columns(position=pl.col("station").replace_strict(positions, return_dtype=pl.Int64))
        .with_columns(comes=comes.fill_null(False))
        .with_columns(goes=pl.col("comes").shift(-1, fill_value=False), trip=(~pl.col("comes")).cum_sum())
    )
