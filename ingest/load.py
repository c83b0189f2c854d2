"""Loading one file into the draft warehouse: all of it or nothing, and never twice."""

import json
from dataclasses import asdict, dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path

import duckdb
import polars as pl

from ingest import directions, formats, raw, staging
from ingest.errors import IngestError
from ingest.formats import ReadOptions
from warehouse.connection import Connection, run_file, scalar, transaction
from warehouse.store import Draft
from warehouse.tables.core import LOADS
from warehouse.writing import insert

# A yearly file is worked through some days at a time, within this much memory; the rest spills to disk.
CHUNK_ROWS = 3_000_000
MEMORY_LIMIT = "2500MB"


@dataclass(frozen=True)
class Incoming:
    """A file to load. Format and source default to what its content shows."""

    path: Path
    origin: str
    """Path or address it came from. A new file from the same origin corrects the earlier one."""
    source: str | None = None
    format: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)


@dataclass
class Load:
    """A row of core.loads. The status `unchanged` is reported and not stored."""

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


def load_file(draft: Draft, incoming: Incoming) -> Load:
    """Load a file. If it cannot be read, only the failed attempt is recorded."""
    options = json.dumps({key: value for key, value in asdict(incoming.options).items() if value})
    attempt = Load(incoming.path.name, incoming.origin, options, incoming.source, incoming.format)
    try:
        attempt.format = incoming.format or formats.detect(incoming.path)
        attempt.source = incoming.source or attempt.format
        attempt.checksum = raw.checksum(incoming.path)
        with draft.read() as db:
            if _is_loaded(db, attempt):
                attempt.status = "unchanged"
                return attempt
        with draft.write() as db:
            db.execute(f"set memory_limit = '{MEMORY_LIMIT}'")
            staging.begin(db)
            formats.reader(attempt.format).read(db, incoming.path, incoming.options)
            with transaction(db):
                load = _store(db, Load(**asdict(attempt)))
                kept = raw.keep(draft.home, attempt.source, incoming.path, attempt.checksum)
                load.raw_path = kept.relative_to(draft.home.path).as_posix()
                _record(db, load)
        return load
    except (IngestError, OSError, duckdb.Error) as error:
        return record_failure(draft, attempt, str(error).strip().splitlines()[0])


def record_failure(draft: Draft, attempt: Load, message: str) -> Load:
    attempt.status, attempt.message = "failed", message
    with draft.write() as db:
        attempt.load_id = _next_id(db)
        _record(db, attempt)
    return attempt


def _next_id(db: Connection) -> int:
    return int(scalar(db, "select coalesce(max(load_id), 0) + 1 from core.loads"))


def _record(db: Connection, load: Load) -> None:
    insert(db, LOADS, pl.DataFrame([asdict(load)]), loaded_at=datetime.now(UTC))


def _is_loaded(db: Connection, load: Load) -> bool:
    query = """select count(*) from core.loads
        where status = 'loaded' and source = ? and checksum = ? and options = ?"""
    return bool(scalar(db, query, load.source, load.checksum, load.options))


def _store(db: Connection, load: Load) -> Load:
    """Move the staged records into `core`, and count them."""
    assert load.source
    load.load_id = _next_id(db)
    names = {"source": load.source, "load_id": load.load_id}
    [(accepted, first, last, resolution)] = run_file(
        db, "ingest", "check", file=load.file, **names
    ).fetchall()
    load.first_date, load.last_date = first, last
    load.rows_read = scalar(db, "select count(*) from staged")
    load.rows_rejected = load.rows_read - accepted
    if not accepted:
        return load
    touched = [first, last, *_withdraw_earlier_version(db, load)]
    for days in _chunks(db):
        db.execute("set variable first = ?", [days[0]]).execute("set variable last = ?", [days[-1]])
        run_file(db, "ingest", "complete")
        directions.learn(db, load.source)
        load.rows_duplicate += run_file(db, "ingest", "merge", resolution_s=resolution, **names).fetchall()[
            0
        ][0]
    load.rows_loaded = accepted - load.rows_duplicate
    run_file(db, "ingest", "finish", source=load.source, first=min(touched), last=max(touched))
    return load


def _chunks(db: Connection) -> list[list[date]]:
    query = f"""
        with days as (
            select service_date, sum(count(*)) over (order by service_date) // {CHUNK_ROWS} as chunk
            from accepted group by service_date
        )
        select list(service_date order by service_date) from days group by chunk order by chunk
    """
    return [days for (days,) in db.execute(query).fetchall()]


def _withdraw_earlier_version(db: Connection, load: Load) -> list[date]:
    """Remove the rows of the file that this one corrects, and return the ends of their dates.

    An export that has moved on to other days corrects only the days that it still holds.
    """
    assert load.first_date and load.last_date
    earlier = db.execute(
        """select load_id, first_date, last_date from core.loads
        where source = ? and origin = ? and status = 'loaded' and first_date <= ? and last_date >= ?
        order by load_id desc""",
        [load.source, load.origin, load.last_date, load.first_date],
    ).fetchall()
    withdrawn = []
    for age, (load_id, first, last) in enumerate(earlier):
        has_moved_on = age > 0 or (load.first_date > first and load.last_date > last)
        span = [load.first_date, load.last_date] if has_moved_on else [first, last]
        db.execute(
            "delete from core.calls where load_id = ? and service_date between ? and ?", [load_id, *span]
        )
        if not scalar(db, "select count(*) from core.calls where load_id = ?", load_id):
            db.execute("update core.loads set status = 'replaced' where load_id = ?", [load_id])
            db.execute("delete from core.rejects where load_id = ?", [load_id])
        withdrawn += span
    return withdrawn
