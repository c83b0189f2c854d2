"""Keeping a home small: packing finished days' snapshots, and deleting what `[retention]` lets go."""

from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import duckdb

from knockon._flows.console import tell
from knockon._flows.failures import cause
from knockon._flows.settings.schema import Retention
from knockon._ingest import packs
from knockon._ingest.errors import IngestError
from knockon._ingest.load import expiry, saved_calls
from knockon._warehouse import history
from knockon._warehouse.connection import Connection
from knockon._warehouse.home import Home
from knockon._warehouse.lock import locked
from knockon._warehouse.store import Draft, drafting, published


def size(count: float) -> str:
    unit, bytes_in_it = next((pair for pair in (("GB", 1e9), ("MB", 1e6)) if count >= pair[1]), ("kB", 1e3))
    return f"{count / bytes_in_it:,.1f} {unit}"


def preview(home: Home, limits: Retention, today: date) -> list[str]:
    """What `prune` would do, file by file. Changes nothing."""
    with published(home) as db:
        lines = [f"Would pack {day.relative_to(home.path)}" for day in _finished_days(db, home, today)]
        for source, places in expiry.expired(db, home, today, limits.raw_days, limits.feed_days).items():
            files = [file for some in places.values() for file in some]
            lines += [f"Would delete {file.relative_to(home.path)}" for file in files]
            lines.append(f"Source {source}: would delete {_amount(files)}, and keep their calls.")
        if rows := _old_history(db, limits, today):
            lines.append(f"Would delete {rows:,} rows of history.")
    return lines


def prune(home: Home, limits: Retention, today: date) -> tuple[list[str], list[str]]:
    """Returns what was done, and what failed."""
    with locked(home):
        done, failures = _tidy(home, limits, today)
        with drafting(home) as draft:
            return done + _thin(draft, limits, today), failures


def thin_history(draft: Draft, limits: Retention, today: date) -> None:
    """A night's first part of `prune`: in its own draft, so that `restore` still undoes the whole night."""
    for line in _thin(draft, limits, today):
        tell(line)


def tidy_raw(home: Home, limits: Retention, today: date) -> list[str]:
    """A night's second part, once its loads are published. Returns the failures."""
    done, failures = _tidy(home, limits, today) if home.warehouse.exists() else ([], [])
    for line in done:
        tell(line)
    return failures


def _thin(draft: Draft, limits: Retention, today: date) -> list[str]:
    if not limits.history_days:
        return []
    with draft.read() as db:
        rows = _old_history(db, limits, today)
    if rows:
        with draft.write() as db:
            history.delete_before(db, today - timedelta(limits.history_days))
    return [f"Deleted {rows:,} rows of history."] if rows else []


def _old_history(db: Connection, limits: Retention, today: date) -> int:
    return history.count_before(db, today - timedelta(limits.history_days)) if limits.history_days else 0


def _finished_days(db: Connection, home: Home, today: date) -> list[Path]:
    """Snapshots are filed by their day in UTC."""
    return expiry.finished_days(db, home, min(today, datetime.now(UTC).date()))


def _tidy(home: Home, limits: Retention, today: date) -> tuple[list[str], list[str]]:
    done, failures, packed = [], [], 0
    with published(home) as db:
        for source, places in expiry.expired(db, home, today, limits.raw_days, limits.feed_days).items():
            try:
                saved_calls.cover(db, home, source, set(places))
                amount = _delete([file for some in places.values() for file in some])
                done.append(f"Source {source}: deleted {amount}, and kept their calls.")
            except (IngestError, OSError, duckdb.Error) as error:
                failures.append(f"source {source} was not pruned: {cause(error)}")
        days = _finished_days(db, home, today)
    for day in days:
        try:
            packed += packs.pack(day)
        except (IngestError, OSError) as error:
            failures.append(f"{day.relative_to(home.path)} was not packed: {cause(error)}")
    return done + ([f"Packed {packed:,} snapshots."] if packed else []), failures


def _delete(files: list[Path]) -> str:
    amount = _amount(files)
    for file in files:
        file.unlink()
        if file.parent.name != "live":  # A collector may be about to write there.
            with suppress(OSError):
                file.parent.rmdir()
    return amount


def _amount(files: list[Path]) -> str:
    return f"{len(files):,} raw file(s) of {size(sum(file.stat().st_size for file in files))}"
