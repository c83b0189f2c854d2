"""The rows that the report shows, from the named queries in report/sql."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from knockon._warehouse.connection import Connection, run_file, sql_file

DETAILED_STATIONS = 40  # The busiest get charts of their own; more would make the page slow to open.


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


def _compact(value: Any) -> Any:
    if isinstance(value, float | Decimal):
        value = float(value)
        if not math.isfinite(value):
            return None
        return round(value) if abs(value) >= 1000 or value == round(value) else float(f"{value:.4g}")
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return value.isoformat() if isinstance(value, date) else value


def read_source(db: Connection, source: str, named_stations: Sequence[str]) -> dict[str, Dataset]:
    named = [station.lower() for station in named_stations]
    run_file(db, __file__, "choices", source=source, named=named, most=DETAILED_STATIONS)
    datasets = {}
    for file in ("overview", "stations", "models"):
        _, *parts = re.split(r"^-- name: (\w+)$", sql_file(__file__, file), flags=re.MULTILINE)
        for name, query in zip(parts[::2], parts[1::2], strict=True):
            rows = db.execute(query, [source] if "$1" in query else []).fetchall()
            datasets[name] = Dataset.of([column[0] for column in db.description], rows)
    return datasets
