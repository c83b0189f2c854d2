"""The plain calls format: one row per train and station, under its own headers, mapped ones or a query."""

from functools import partial
from pathlib import Path

import polars as pl

from knockon._ingest import staging
from knockon._ingest.errors import IngestError
from knockon._ingest.files.tabular.cells import with_integer
from knockon._ingest.files.tabular.clock import EVENTS, PLANNED
from knockon._ingest.files.tabular.layout import Column, Kind, Layout, key
from knockon._ingest.files.tabular.query import queried
from knockon._ingest.files.tabular.reading import Table, has_headers
from knockon._ingest.formats import Reading, ReadOptions
from knockon._warehouse.connection import Connection

REQUIRED = ["train_number", "station"]
KINDS: dict[str, Kind] = {
    "service_date": "date or time",
    "station": "station",
    "stop_sequence": "whole",
    **dict.fromkeys(["stands_in_for", "arrival_cause", "departure_cause"], "code"),
    **dict.fromkeys(["train_number", "run_id", "line", "planned_platform", "actual_platform"], "code"),
    **dict.fromkeys(EVENTS, "time"),
    **dict.fromkeys(
        ["arrival_delay_s", "departure_delay_s", "arrival_delay_min", "departure_delay_min"], "number"
    ),
    **dict.fromkeys(["direction", "category", "operator", "station_name"], "text"),
    **dict.fromkeys(["cancelled", "arrival_cancelled", "departure_cancelled"], "flag"),
    **dict.fromkeys(
        ["passes", "does_not_wait", "unplanned", "forecast", "arrival_forecast", "departure_forecast"], "flag"
    ),
}
_ADVICE = ". Other headers can be mapped under [sources.NAME.columns] in the settings, or read by a query"


def recognises(path: Path) -> bool:
    return has_headers(path, ["service_date", *REQUIRED, *PLANNED], at_least=2)


def read(db: Connection, path: Path, options: ReadOptions) -> Reading:
    layout, names = _layout(options.columns), dict[str, str]()
    convert = partial(_as_staged, names)
    if options.query:
        with queried(path, layout, options) as result:
            notes = Table(result.chunks, layout, options).stage(db, convert)
            staging.stage(db, result.malformed)
            reading = Reading(notes, left_out=result.left_out)
    else:
        reading = Reading(Table(path, layout, options).stage(db, convert))
    staging.stage_names(db, names)
    return reading


def _layout(mapping: dict[str, str]) -> Layout:
    """A mapped column must be there, and a mapped header is not also read as the column of that name."""
    if unknown := [name for name in mapping if name not in KINDS]:
        raise IngestError(f"columns.{unknown[0]} is no column of plain calls; they are {', '.join(KINDS)}")
    taken = {key(header) for header in mapping.values()}
    columns = {
        name: Column(mapping.get(name, name), kind)
        for name, kind in KINDS.items()
        if name in mapping or name in REQUIRED or key(name) not in taken
    }
    planned = tuple(name for name in PLANNED if name in columns)
    return Layout(columns, [*((name,) for name in dict.fromkeys([*REQUIRED, *mapping])), planned], _ADVICE)


def _as_staged(names: dict[str, str], rows: pl.DataFrame) -> pl.DataFrame:
    if "station_name" in rows.columns:
        names.update(
            rows.select("station", "station_name").drop_nulls().unique("station", keep="last").rows()
        )
        rows = rows.drop("station_name")
    for event in ("arrival", "departure"):
        units = {f"{event}_delay_s": 1, f"{event}_delay_min": 60}
        if given := [pl.col(name) * unit for name, unit in units.items() if name in rows.columns]:
            delay = pl.coalesce(given).round(mode="half_away_from_zero")
            # A delay only stands in for an actual time.
            if f"actual_{event}" in rows.columns:
                delay = pl.when(pl.col(f"actual_{event}").is_null()).then(delay)
            rows = with_integer(rows, f"{event}_delay_s", delay).drop(f"{event}_delay_min", strict=False)
        if f"{event}_forecast" in rows.columns:
            times = [pl.col(name) for name in (f"actual_{event}", f"{event}_delay_s") if name in rows.columns]
            is_given = pl.coalesce(*times, None).is_not_null()
            rows = rows.with_columns(pl.col(f"{event}_forecast") & is_given)
    if "stop_sequence" in rows.columns:
        rows = with_integer(rows, "stop_sequence", pl.col("stop_sequence"))
    return rows
