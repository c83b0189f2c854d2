"""Folding NS's messages, each about one moment of one train, into calls.

The newest report of every arrival and departure is kept in core.reports. A load adds to it and
rebuilds the runs that it bears on, so the order in which files are loaded does not matter.
"""

import re
from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

from knockon._ingest.formats import Batch, Reading
from knockon._ingest.readers.batch import RecordBuffer
from knockon._warehouse.connection import Connection, run_file

ZONE = ZoneInfo("Europe/Amsterdam")
DAY_STARTS_S = 2 * 3600  # Trains before 02:00 belong to the previous service date.
NOT_A_TRAIN = re.compile(r"(?i)bus|metro|taxi|tram|ferry|ipv|i\.p\.v")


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
    cancelled: bool
    planned_platform: str | None
    actual_platform: str | None
    category: str | None
    operator: str | None
    passes: bool = False
    diverted: bool = False


_TYPES = [pl.Date, pl.Boolean, pl.String, pl.String, pl.String, pl.Int64, pl.Int64, pl.Float64]
_TYPES += [pl.Boolean] * 2 + [pl.String] * 4 + [pl.Boolean] * 2


def instant(text: str) -> float:
    """Seconds since 1970 of an ISO time. One without an offset is Dutch time."""
    time = datetime.fromisoformat(text.strip())
    if not 1990 < time.year < 2200:
        raise ValueError(f"{text} is no time of a train")
    return (time if time.tzinfo else time.replace(tzinfo=ZONE)).timestamp()


def operating_day(planned: int) -> date:
    """The service date, for a message that does not give one."""
    return datetime.fromtimestamp(planned - DAY_STARTS_S, ZONE).date()


def fold(db: Connection, batch: Batch, read: Callable[[Path, RecordBuffer], None]) -> Reading:
    buffer = RecordBuffer(db, dict(zip(Report._fields, _TYPES, strict=True)))
    buffer.read_files(enumerate(batch.files), lambda path: read(path, buffer))
    run_file(db, __file__, "reports", source=batch.source, zone=ZONE.key)
    return buffer.reading()
