"""The Rijden de Treinen train archive: monthly and yearly files, with or without platforms."""

from pathlib import Path

from ingest import tabular
from ingest.errors import IngestError
from ingest.formats import ReadOptions
from warehouse.connection import Connection, run_file

REQUIRED = [
    *["service:rdt-id", "service:date", "service:type", "service:company", "service:train number"],
    *["stop:rdt-id", "stop:station code", "stop:station name"],
    *["stop:arrival time", "stop:arrival delay", "stop:arrival cancelled"],
    *["stop:departure time", "stop:departure delay", "stop:departure cancelled"],
]
PLATFORMS = ["stop:planned platform", "stop:actual platform"]


def recognises(path: Path) -> bool:
    return len(set(REQUIRED) & set(tabular.header(path))) >= 3


def read(db: Connection, path: Path, options: ReadOptions) -> None:
    names = tabular.header(path)
    if missing := [name for name in REQUIRED if name not in names]:
        raise IngestError(f"its header is not the archive's: it has no column {', '.join(missing)}")
    tabular.open_table(db, path, REQUIRED + PLATFORMS)
    run_file(db, "ingest", "rdt")
    tabular.stage_malformed_lines(db, path)
