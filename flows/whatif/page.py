"""What `--report` draws: the line through the station that changes most, before and after."""

from pathlib import Path

import numpy as np
import polars as pl

from knockon._flows.drawings.ways import stops, way_through
from knockon._flows.whatif.run import Answered
from knockon._models.stats.arrays import floats, rows
from knockon._models.stats.groups import as_text
from knockon._models.whatif.comparison import holds
from knockon._models.whatif.replay.replay import Result
from knockon._report.drawings.drawing import Drawing
from knockon._report.drawings.time_distance import time_distance
from knockon._report.drawings.window import HOUR_S, Window
from knockon._report.whatif_page import write_whatif_report
from knockon._warehouse.home import SIMULATED

HOURS_DRAWN = 2


def write_page(answered: Answered, name: str, output: Path) -> Path:
    tables = answered.answer.tables
    return write_whatif_report(name, tables, _drawings(answered), answered.source == SIMULATED, output)


def _drawings(answered: Answered) -> list[Drawing]:
    """The hours of one day in which the knock-on at that station changes most."""
    results, topology = (answered.answer.before, answered.answer.after), answered.study.railway.topology
    before, after = map(holds, results)
    waits = pl.concat([before.with_columns(-pl.col("knock_on_min")), after])
    offset_s = results[0].plan.calls["utc_offset_s"].median()
    hour = (pl.col("planned") + offset_s - pl.col("service_date").dt.epoch("s")).cast(pl.Int64) // HOUR_S
    changes = waits.group_by("station", "service_date", hour=hour).agg(
        change=pl.col("knock_on_min").sum().round(6)
    )
    total = pl.col("change").sum().over("station")
    changes = changes.filter(pl.col("change") != 0).sort(
        -total.abs(), "station", -pl.col("change") * total.sign(), "service_date", "hour"
    )
    if changes.is_empty() or not (codes := way_through(topology, changes["station"][0])):
        return []
    _, day, first_hour, _ = changes.row(0)
    way, window = stops(topology, codes, answered.names), Window([day], first_hour, first_hour + HOURS_DRAWN)
    return [
        time_distance(
            title, as_text(_passages(result, window)), way, window, as_text(_as_hindrances(held)), actual=word
        )
        for title, word, result, held in zip(
            ("Before", "After"), ("actual", "modelled"), results, (before, after), strict=True
        )
    ]


def _passages(result: Result, window: Window) -> pl.DataFrame:
    events = result.plan.events
    arrival = 2 * np.flatnonzero((events["service_date"].gather_every(2) == window.days[0]).to_numpy())
    call, planned = rows(events, "call")[arrival], floats(events, "planned")
    times = {
        f"{kind}_{event}": pl.Series(time[arrival + offset], nan_to_null=True).cast(pl.Int64)
        for kind, time in (("planned", planned), ("actual", planned + result.delay_s))
        for offset, event in enumerate(("arrival", "departure"))
    }
    calls = result.plan.calls.select(
        "service_date",
        "run",
        "train_number",
        "line",
        "utc_offset_s",
        "cancelled",
        "arrives",
        "departs",
        "passes",
    )
    is_interpolated = pl.Series(result.plan.arrival_of[call] != arrival)
    return calls[call].with_columns(
        events["station"].gather(arrival).cast(pl.String),
        interpolated=is_interpolated,
        passes=pl.col("passes") | is_interpolated,
        **times,
    )


def _as_hindrances(held: pl.DataFrame) -> pl.DataFrame:
    event = pl.when("is_departure").then(pl.lit("departure")).otherwise(pl.lit("arrival"))
    return held.with_columns(
        event=event, planned_s="planned", delay_s=60 * pl.col("knock_on_min"), confidence=1.0
    )
