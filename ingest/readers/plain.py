"""The plain calls format: one row per train and station, under its own headers or mapped ones."""

from pathlib import Path

import polars as pl

from knockon._ingest.errors import IngestError
from knockon._ingest.files.tabular.cells import with_integer
from knockon._ingest.files.tabular.clock import EVENTS, PLANNED
from knockon._ingest.files.tabular.layout import Column, Kind, Layout, key
from knockon._ingest.files.tabular.reading import Table, has_headers
from knockon._ingest.formats import Reading, ReadOptions
from knockon._warehouse.connection import Connection

REQUIRED = ["service_date", "train_number", "station"]
KINDS: dict[str, Kind] = {
    "service_date": "date",
    "station": "station",
    "stop_sequence": "whole",
    **dict.fromkeys(["train_number", "run_id", "line", "planned_platform", "actual_platform"], "code"),
    **dict.fromkeys(EVENTS, "time"),
    **dict.fromkeys(
        ["arrival_delay_s", "departure_delay_s", "arrival_delay_min", "departure_delay_min"], "number"
    ),
    **dict.fromkeys(["direction", "category", "operator"], "text"),
    **dict.fromkeys(["cancelled", "arrival_cancelled", "departure_cancelled"], "flag"),
    **dict.fromkeys(["passes", "does_not_wait", "forecast"], "flag"),
}
_ADVICE = ". Other headers can be mapped under [sources.NAME.columns] in the settings"


def recognises(path: Path) -> bool:
    return has_headers(path, [*REQUIRED, *PLANNED], at_least=2)


def read(db: Connection, path: Path, options: ReadOptions) -> Reading:
    return Reading(Table(path, _layout(options.columns), options).stage(db, _as_staged))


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


def _as_staged(rows: pl.DataFrame) -> pl.DataFrame:
    for event in ("arrival", "departure"):
        units = {f"{event}_delay_s": 1, f"{event}_delay_min": 60}
        if given := [pl.col(name) * unit for name, unit in units.items() if name in rows.columns]:
            delay = pl.coalesce(given).round(mode="half_away_from_zero")
            # A delay only stands in for an actual time.
            if f"actual_{event}" in rows.columns:
                delay = pl.when(pl.col(f"actual_{event}").is_null()).then(delay)
            rows = with_integer(rows, f"{event}_delay_s", delay).drop(f"{event}_delay_min", strict=False)
    if "stop_sequence" in rows.columns:
        rows = with_integer(rows, "stop_sequence", pl.col("stop_sequence"))
    return rows
