"""Which files under raw/ may be packed, and which may be deleted."""

import zipfile
from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path

from knockon._ingest import packs
from knockon._warehouse.connection import Connection, run_file
from knockon._warehouse.home import Home

# A night expands a feed over the past week, and late updates still need it there.
LEAST_FEED_DAYS = 8
DAYS_AHEAD = 400  # A feed that will be the valid one within a timetable year is kept.

_DAY = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]"


def finished_days(db: Connection, home: Home, today: date) -> list[Path]:
    """The folders of earlier days' snapshots in which nothing waits to be loaded."""
    folders = sorted(
        path for path in home.raw.glob(f"*/live/{_DAY}") if path.is_dir() and path.name < str(today)
    )
    return [folder for folder in folders if _holds_nothing_new(db, home, folder)]


def _holds_nothing_new(db: Connection, home: Home, folder: Path, packed: list[str] | None = None) -> bool:
    """A snapshot that failed to load is not tried again."""
    query = """select raw_path from core.files where starts_with(raw_path, $1)
        union all select origin from core.loads where status = 'failed' and starts_with(origin, $1)"""
    prefix = f"{folder.relative_to(home.path).as_posix()}/"
    tried = {place.removeprefix(prefix) for (place,) in db.execute(query, [prefix]).fetchall()}
    return tried.issuperset([*(packed or []), *(file.name for file in packs.loose_files(folder))])


def expired(
    db: Connection, home: Home, today: date, raw_days: int | None, feed_days: int | None
) -> dict[str, dict[str, list[Path]]]:
    """By source and place, the files that are still there and older than the limits."""
    feed_days = feed_days or raw_days
    if not feed_days:
        return {}
    feed_days = max(feed_days, LEAST_FEED_DAYS)
    limits = {
        "files_before": today - timedelta(raw_days) if raw_days else None,
        "feeds_before": today - timedelta(feed_days),
        "days_ahead": feed_days + DAYS_AHEAD,
    }
    found: dict[str, dict[str, list[Path]]] = defaultdict(dict)
    for source, place in run_file(db, __file__, "expired", **limits).fetchall():
        path = home.path / place
        is_day = path.parent.name == "live" and path.match(_DAY)
        if files := _files_of_day(db, home, path) if is_day else [path] * path.is_file():
            found[source][place] = files
    return found


def _files_of_day(db: Connection, home: Home, folder: Path) -> list[Path]:
    """None of them if any was never loaded, or if the pack cannot say what it holds."""
    files, packed = packs.loose_files(folder), []
    if (pack := packs.pack_of(folder)).exists():
        try:
            with zipfile.ZipFile(pack) as archive:
                files, packed = [*files, pack], archive.namelist()
        except zipfile.BadZipFile:
            return []
    return files if files and _holds_nothing_new(db, home, folder, packed) else []
