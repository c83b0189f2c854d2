"""The registry of formats, and what a reader provides."""

import importlib
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Protocol, cast

from ingest.errors import IngestError
from warehouse.connection import Connection

# Format name -> module in ingest.readers. Detection tries them in this order.
FORMATS = {
    "rdt": "rdt",
    "rtview": "rtview",
    "stations": "stations",
    "czptt": "czptt",
    "infoplus": "infoplus",
    "ns-api": "ns_api",
    "gtfs": "gtfs",
    "calls": "plain",
}


@dataclass(frozen=True)
class ReadOptions:
    """What a file cannot say about itself. Kept with each load, so that it can be repeated."""

    timezone: str | None = None
    dates: str | None = None
    """A..B: the service dates to expand from a timetable."""
    encoding: str | None = None
    date_order: str | None = None
    """dmy or mdy, for dates such as 03/04/2025."""
    columns: dict[str, str] = field(default_factory=dict)
    """Plain calls column -> the file's own header."""


class Reader(Protocol):
    def recognises(self, path: Path) -> bool:
        """Whether the content is of this format. Looks at the start only."""

    def read(self, db: Connection, path: Path, options: ReadOptions) -> None:
        """Add the file's records to the staging tables (see `ingest.staging`)."""


def reader(name: str) -> Reader:
    if name not in FORMATS:
        raise IngestError(f"there is no format {name!r}; choose from {', '.join(FORMATS)}")
    return cast(Reader, importlib.import_module(f"ingest.readers.{FORMATS[name]}"))


def detect(path: Path) -> str:
    if path.stat().st_size == 0:
        raise IngestError("the file is empty")
    for name in FORMATS:
        if find_spec(f"ingest.readers.{FORMATS[name]}") and reader(name).recognises(path):
            return name
    raise IngestError(
        f"its content is of no known format ({', '.join(FORMATS)}). A table of calls needs the columns "
        "service_date, train_number, station, and planned_arrival or planned_departure"
    )
