"""The record of what was loaded: core.loads and core.files."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import NamedTuple

import polars as pl

from knockon._ingest.formats import LoadedFile, ReadOptions
from knockon._warehouse.connection import Connection, scalar
from knockon._warehouse.home import Home
from knockon._warehouse.tables.core import FILES, LOADS
from knockon._warehouse.writing import insert


@dataclass
class Load:
    """A row of core.loads. The statuses `unchanged` and `skipped` are reported and not stored."""

    file: str
    origin: str
    options: str
    source: str | None = None
    format: str | None = None
    checksum: str | None = None
    raw_path: str | None = None
    load_id: int = 0
    status: str = "loaded"
    message: str | None = None
    rows_read: int = 0
    rows_loaded: int = 0
    rows_duplicate: int = 0
    rows_rejected: int = 0
    first_date: date | None = None
    last_date: date | None = None


class FileEntry(NamedTuple):
    """A row of core.files."""

    origin: str
    checksum: str
    raw_path: str


def next_id(db: Connection) -> int:
    return int(scalar(db, "select coalesce(max(load_id), 0) + 1 from core.loads"))


def record(db: Connection, load: Load, files: Sequence[FileEntry] = ()) -> None:
    insert(db, LOADS, pl.DataFrame([asdict(load)]), loaded_at=datetime.now(UTC))
    entries = pl.DataFrame(files, schema=list(FileEntry._fields), orient="row")
    insert(db, FILES, entries, source=load.source, load_id=load.load_id)


def record_failure(db: Connection, attempt: Load, message: str | None) -> Load:
    attempt.load_id, attempt.status, attempt.message = next_id(db), "failed", message
    record(db, attempt)
    return attempt


def loaded(db: Connection, source: str, options: str) -> set[tuple[str, str]]:
    """Checksum and name of each file that is in the source, read with these options."""
    query = """select files.checksum, files.raw_path from core.files join core.loads using (load_id)
        where status = 'loaded' and loads.source = ? and options = ?"""
    return {(digest, Path(path).name) for digest, path in db.execute(query, [source, options]).fetchall()}


def earlier(db: Connection, home: Home, source: str, format: str) -> list[LoadedFile]:
    """The source's files of a format, oldest first. A file loaded twice keeps its first position."""
    query = """
        select files.raw_path, arg_max(options, load_id), min(first_date), max(last_date)
        from core.files join core.loads using (load_id)
        where status = 'loaded' and loads.source = ? and format = ?
        group by files.raw_path order by min(load_id), files.raw_path"""
    return [
        LoadedFile(home.path / path, ReadOptions(**json.loads(options)), first, last)
        for path, options, first, last in db.execute(query, [source, format]).fetchall()
    ]


def main_reasons(db: Connection, load: Load) -> str:
    query = (
        "select reason, count(*) from core.rejects where load_id = ? group by 1 order by 2 desc, 1 limit 3"
    )
    return ", ".join(
        f"{reason} ({count:,})" for reason, count in db.execute(query, [load.load_id]).fetchall()
    )
