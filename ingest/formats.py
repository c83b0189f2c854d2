"""The registry of formats, and what a reader provides."""

import codecs
import importlib
import json
from dataclasses import asdict, dataclass, field
from datetime import date
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, cast, runtime_checkable

from knockon._ingest.errors import IngestError

if TYPE_CHECKING:
    from knockon._warehouse.connection import Connection

# Format name -> module in ingest/readers/. Detection tries them in this order.
FORMATS = {
    "czptt": "czptt.reader",
    "infoplus": "ns.infoplus",
    "ns-api": "ns.api",
    "golemio": "czech.golemio",
    "szmap": "czech.szmap",
    "gtfs": "gtfs.reader",
    "rdt": "rdt",
    "rtview": "rtview",
    "stations": "stations",
    "calls": "plain",
}
# Detection passes over these for a file that can only be a table, which saves importing them.
MESSAGES = ["czptt", "infoplus", "ns-api", "golemio", "szmap", "gtfs"]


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
    route_types: list[int] = field(default_factory=list)
    """The GTFS route types to load; the rail types if empty."""
    query: str | None = None
    """SQL over the table's cells that gives plain calls."""

    def __str__(self) -> str:
        return json.dumps({key: value for key, value in asdict(self).items() if value})

    @property
    def is_export(self) -> bool:
        return bool(self.columns or self.query)

    @property
    def period(self) -> tuple[date, date] | None:
        return parse_dates(self.dates) if self.dates else None


@dataclass(frozen=True)
class LoadedFile:
    """A file that was loaded before, with the span of its load's service dates."""

    path: Path
    options: ReadOptions
    first_date: date | None
    last_date: date | None


@dataclass(frozen=True)
class Batch:
    """Files that are one load."""

    files: list[Path]
    source: str
    options: ReadOptions
    earlier: list[LoadedFile]
    """The source's earlier files of this format, oldest first."""
    scratch: Path
    """An empty folder for the reader's own use."""
    is_replay: bool = False
    """The files were loaded before, so none may be refused that was taken then."""


@dataclass(frozen=True)
class Reading:
    """What a reader may have to say beyond the records that it staged."""

    notes: list[str] = field(default_factory=list)
    records: int | None = None
    """Usable records in the files, where they were folded into another number of calls."""
    dates: str | None = None
    """The dates that the reader chose, where none were asked for."""
    failed: dict[Path, str] = field(default_factory=dict)
    """The files of a batch of which nothing was staged, and why."""
    left_out: int = 0
    """How many of the file's rows a query gave no row for."""


class Reader(Protocol):
    def recognises(self, path: Path) -> bool:
        """Whether the content is of this format. Looks at the start only."""

    def read(self, db: "Connection", path: Path, options: ReadOptions) -> Reading | None:
        """Add the file's records to the staging tables (see ingest/staging.py)."""


@runtime_checkable
class BatchReader(Protocol):
    """A reader of messages, which come by the thousand and amend each other."""

    def read_batch(self, db: "Connection", batch: Batch) -> Reading | None:
        """Stage every run that the files bear on, whole."""


class UnknownFormatError(IngestError):
    """No reader recognises the content."""


def parse_dates(text: str) -> tuple[date, date]:
    first, dots, last = text.partition("..")
    try:
        period = date.fromisoformat(first.strip()), date.fromisoformat((last if dots else first).strip())
    except ValueError:
        raise ValueError(f"{text!r} is no range of dates; write it as 2026-03-01..2026-03-31") from None
    if period[1] < period[0]:
        raise ValueError(f"the range {text} ends before it begins")
    return period


def check_format(name: str) -> str:
    if name.lower() not in FORMATS:
        raise ValueError(f"there is no format {name!r}; choose from {', '.join(FORMATS)}")
    return name.lower()


def check_zone(name: str) -> str:
    """The zone's proper spelling."""
    for zone in (files("tzdata") / "zones").read_text(encoding="utf-8").split():
        if zone.lower() == name.lower():
            return zone
    raise ValueError(f"there is no time zone {name!r}; write it as Europe/Prague")


def check_encoding(name: str) -> str:
    try:
        "".encode(codecs.lookup(name).name)
    except LookupError:
        raise ValueError(f"there is no encoding {name!r}; try utf-8, windows-1250 or windows-1252") from None
    return name


@cache
def reader(name: str) -> Reader:
    if name not in FORMATS:
        raise IngestError(f"there is no format {name!r}; choose from {', '.join(FORMATS)}")
    return cast(Reader, importlib.import_module(f"knockon._ingest.readers.{FORMATS[name]}"))


@cache
def takes_batches(name: str) -> bool:
    return isinstance(reader(name), BatchReader)


def detect(path: Path, *, is_table: bool = False) -> str:
    if path.stat().st_size == 0:
        raise IngestError("the file is empty")
    for name in FORMATS:
        if not (is_table and name in MESSAGES) and reader(name).recognises(path):
            return name
    raise UnknownFormatError(
        f"its content is of no known format ({', '.join(FORMATS)}). A table of calls needs the columns "
        "train_number, station, and planned_arrival or planned_departure; "
        "any other layout needs `columns`, `query` or `recipe` under [sources.NAME] in the settings"
    )
