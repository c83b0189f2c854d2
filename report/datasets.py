"""The rows that the report shows, from the named queries in report/sql."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from knockon._report.periods import Periods
from knockon._warehouse.connection import Connection, run_file, sql_file
from knockon._warehouse.frames import fetch_frame

DETAILED_STATIONS = 40  # The busiest get charts of their own; more would make the page slow to open.
DRAWN_STATIONS = 5  # The worst get diagrams too, as many as the first screen names.


@dataclass(frozen=True)
class Dataset:
    """Rows as lists, which takes a third of the room that objects would."""

    columns: list[str]
    rows: list[list[Any]]

    @classmethod
    def of(cls, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> "Dataset":
        return cls(list(columns), [[_compact(value) for value in row] for row in rows])

    @property
    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


Data = dict[str, Dataset]


def _compact(value: Any) -> Any:
    if isinstance(value, float | Decimal):
        value = float(value)
        if not math.isfinite(value):
            return None
        return round(value) if abs(value) >= 1000 or value == round(value) else float(f"{value:.4g}")
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return value.isoformat() if isinstance(value, date) else value


def read_source(db: Connection, source: str, periods: Periods, named: Sequence[str]) -> Data:
    """`named` are the codes of stations to show in full, besides the busiest and the worst."""
    span = {"first": (periods.earlier or periods.latest)[0], "last": periods.latest[-1], **periods._asdict()}
    limits = {"most": DETAILED_STATIONS, "worst": DRAWN_STATIONS}
    run_file(db, __file__, "choices", source=source, named=list(named), **span, **limits)
    datasets = {}
    for file in ("railway", "overview", "stations", "models", "causes"):
        for name, query in _queries(file).items():
            rows = db.execute(query, [source] if "$1" in query else []).fetchall()
            datasets[name] = Dataset.of([column[0] for column in db.description], rows)
    return datasets


def read_map(db: Connection, source: str) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The places, hops and sections of the source that `read_source` has just read."""
    queries = _queries("map")
    places = fetch_frame(db, queries["places"], source)
    return places, fetch_frame(db, queries["hops"]), fetch_frame(db, queries["held_on_sections"])


def _queries(file: str) -> dict[str, str]:
    _, *parts = re.split(r"^-- name: (\w+)$", sql_file(__file__, file), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))
