"""The plain calls format: one row per train and station."""

from pathlib import Path

import pyarrow.parquet as pq

from ingest import tabular
from ingest.errors import IngestError
from ingest.formats import ReadOptions
from warehouse.connection import Connection, run_file, scalar

REQUIRED = ["service_date", "train_number", "station"]
PLANNED = ["planned_arrival", "planned_departure"]
OPTIONAL = [
    *["actual_arrival", "actual_departure", "arrival_delay_s", "departure_delay_s"],
    *["run_id", "stop_sequence", "line", "direction", "category", "operator"],
    *["planned_platform", "actual_platform", "cancelled", "passes"],
]


def recognises(path: Path) -> bool:
    return len({*REQUIRED, *PLANNED} & set(tabular.header(path))) >= 2


def read(db: Connection, path: Path, options: ReadOptions) -> None:
    names = tabular.header(path)
    missing = [name for name in REQUIRED if name not in names]
    if not set(PLANNED) & set(names):
        missing.append(" or ".join(PLANNED))
    if missing:
        raise IngestError(f"it has no column {', '.join(missing)}")

    zone = options.timezone or _declared_zone(path)
    db.execute("set timezone = ?", [zone or "UTC"])
    tabular.open_table(db, path, [*REQUIRED, *PLANNED, *OPTIONAL])
    run_file(db, "ingest", "plain", zone=options.timezone, has_zone=bool(zone))
    db.execute("set timezone = 'UTC'")
    tabular.stage_malformed_lines(db, path)
    if scalar(db, "select count(*) from staged where reason = 'time without an offset'"):
        raise IngestError(
            "it has times without a UTC offset; name their zone, as in --timezone Europe/Prague"
        )


def _declared_zone(path: Path) -> str | None:
    """The zone that a Parquet file's time columns carry."""
    fields = pq.read_schema(path) if tabular.is_parquet(path) else []
    return next((field.type.tz for field in fields if getattr(field.type, "tz", None)), None)
