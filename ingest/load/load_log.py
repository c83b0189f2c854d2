"""The record of what was loaded: core.loads and core.files."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from typing import NamedTuple

import polars as pl

from knockon._ingest.formats import LoadedFile, ReadOptions
from knockon._ingest.load import saved_calls
from knockon._warehouse.connection import Connection, scalar
from knockon._warehouse.home import Home
from knockon._warehouse.tables.core import FILES, LOADS
from knockon._warehouse.writing import insert

LEFT_OUT = "left out by the query"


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
    rows_left_out: int = 0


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


def loaded(db: Connection, source: str, options: str, checksums: Iterable[str]) -> set[tuple[str, str]]:
    """Checksum and name of each of these files that is in the source, read with these options."""
    query = """select files.checksum, files.raw_path from core.files join core.loads using (load_id)
        where status = 'loaded' and loads.source = ? and options = ?
            and files.checksum in (select unnest(string_split(?, ' ')))"""
    found = db.execute(query, [source, options, " ".join(checksums)]).fetchall()
    return {(digest, path.rpartition("/")[2]) for digest, path in found}


def is_superseded(db: Connection, source: str, origin: str, checksum: str, options: str) -> bool:
    """Whether a later file from the same origin has corrected some days of this one since it was loaded."""
    query = """
        with versions as (from core.loads where source = ? and origin = ? and status <> 'failed'),
        own as (from versions where checksum = ? and options = ? order by load_id desc limit 1)
        select count(*) from own join versions later on later.load_id > own.load_id
        where later.first_date <= own.last_date and later.last_date >= own.first_date"""
    return bool(scalar(db, query, source, origin, checksum, options))


def count_left_out(load: Load, count: int) -> None:
    """Which rows a query left out is not known, so they count as rejected and are not in core.rejects."""
    load.rows_left_out = count
    load.rows_read += count
    load.rows_rejected += count


def earlier(db: Connection, home: Home, source: str, format: str) -> list[LoadedFile]:
    """The source's files of a format, oldest first. A file loaded twice keeps its first position.

    Collected snapshots are left out, which no reader opens twice, and so is what was pruned.
    """
    query = """
        select files.raw_path, arg_max(options, load_id), min(first_date), max(last_date)
        from core.files join core.loads using (load_id)
        where status = 'loaded' and loads.source = ? and format = ?
            and not starts_with(files.raw_path, 'raw/' || loads.source || '/live/')
        group by files.raw_path order by min(load_id), files.raw_path"""
    is_whole = not saved_calls.newest(home, source)
    return [
        LoadedFile(home.path / path, ReadOptions(**json.loads(options)), first, last)
        for path, options, first, last in db.execute(query, [source, format]).fetchall()
        if is_whole or (home.path / path).exists()
    ]


def main_reasons(db: Connection, load: Load) -> str:
    query = "select reason, count(*) from core.rejects where load_id = ? group by 1 order by 1"
    counts = Counter(dict(db.execute(query, [load.load_id]).fetchall())) + Counter(
        {LEFT_OUT: load.rows_left_out}
    )
    return ", ".join(f"{reason} ({count:,})" for reason, count in counts.most_common(3))
