"""Folding messages, each about one moment of one train, into calls.

The newest report of every arrival and departure is kept in core.reports. A load adds to it and
rebuilds the runs that it bears on, so the order in which files are loaded does not matter.
"""

from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

from knockon._ingest.formats import Batch, Reading
from knockon._ingest.readers.batch import RecordBuffer
from knockon._warehouse.connection import Connection, run_file


class Report(NamedTuple):
    """What one message says of an arrival or a departure. Times are seconds since 1970."""

    service_date: date
    date_inferred: bool
    train_number: str
    station: str
    event: str
    planned: int
    delay_s: int | None
    reported_at: float | None
    forecast: bool
    cancelled: bool = False
    planned_platform: str | None = None
    actual_platform: str | None = None
    category: str | None = None
    operator: str | None = None
    passes: bool = False
    diverted: bool = False
    line: str | None = None
    unplanned: bool = False


class Habits(NamedTuple):
    """How a feed's reports are to be read."""

    zone: str
    resolution_s: int = 1
    has_replacement_numbers: bool = False
    copies_delays: bool = False
    """Two equal delays at a stop are one measurement."""


_TYPES = [pl.Date, pl.Boolean, pl.String, pl.String, pl.String, pl.Int64, pl.Int64, pl.Float64]
_TYPES += [pl.Boolean] * 2 + [pl.String] * 4 + [pl.Boolean] * 2 + [pl.String, pl.Boolean]


def instant(text: str, zone: ZoneInfo) -> float:
    """Seconds since 1970 of an ISO time. One without an offset is in the zone."""
    time = datetime.fromisoformat(text.strip())
    if not 1990 < time.year < 2200:
        raise ValueError(f"{text} is no time of a train")
    return (time if time.tzinfo else time.replace(tzinfo=zone)).timestamp()


def fold(db: Connection, batch: Batch, read: Callable[[Path, RecordBuffer], None], habits: Habits) -> Reading:
    buffer = RecordBuffer(db, dict(zip(Report._fields, _TYPES, strict=True)))
    buffer.read_files(enumerate(batch.files), lambda path: read(path, buffer))
    run_file(db, __file__, "reports", source=batch.source, **habits._asdict())
    return buffer.reading()
