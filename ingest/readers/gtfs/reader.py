"""GTFS timetables, and GTFS-Realtime trip updates laid over them.

Every static feed stays in raw/, and the newest updates in core.trip_updates. A load rebuilds the days
that it bears on from the feed that is valid on each, so feeds and snapshots may come in any order.
"""

import zipfile
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from pathlib import Path, PurePosixPath

from knockon._ingest.files import archives
from knockon._ingest.formats import Batch, Reading
from knockon._ingest.readers.batch import RecordBuffer
from knockon._ingest.readers.gtfs import updates
from knockon._ingest.readers.gtfs.versions import FeedVersion, FeedVersions
from knockon._warehouse.connection import Connection, run_file, scalar

DEFAULT_DAYS = 7


def recognises(path: Path) -> bool:
    starts = archives.starts(path, 2)
    if len(starts) == 1:
        return updates.is_snapshot(starts[0][1])
    return _is_feed(path)


def _is_feed(path: Path) -> bool:
    """A zip of one feed and no other data. The loader unpacks any other archive, and packs its feeds."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        names = [PurePosixPath(name.lower()) for name in archive.namelist()]
    is_mixed = any(name.suffix in (".pb", ".gz", ".zip", ".xz", ".csv", ".parquet") for name in names)
    return [name.name for name in names].count("stop_times.txt") == 1 and not is_mixed


def read_batch(db: Connection, batch: Batch) -> Reading:
    """One static feed, or any number of snapshots."""
    versions, buffer = FeedVersions(db, batch), RecordBuffer(db, updates.SCHEMA)
    run_file(db, __file__, "begin")
    if len(archives.starts(batch.files[0], 2)) > 1:
        return _read_feed(db, batch, versions)
    snapshots = updates.Snapshots(buffer, cache(versions.other_modes))
    buffer.read_files(reversed(list(enumerate(batch.files))), snapshots.read)
    unreadable = scalar(db, "select count(*) from staged")
    _rebuild(db, batch, versions, set(), is_feed=False)
    unmatched = scalar(db, "select count(*) from staged where reason is not null") - unreadable
    return replace(buffer.reading(), records=buffer.records - unmatched, notes=_warnings(db))


def _read_feed(db: Connection, batch: Batch, versions: FeedVersions) -> Reading:
    new = versions.add(batch.files[0])
    start = date.today() if new.first <= date.today() <= new.last else new.first
    asked = batch.options.period or (start, min(start + timedelta(DEFAULT_DAYS - 1), new.last))
    first, last = max(asked[0], new.first), min(asked[1], new.last)
    wanted = {first + timedelta(step) for step in range((last - first).days + 1)}
    known = """select service_date from core.coverage where source = $1
        union select service_date from core.trip_updates where source = $1"""
    loaded = {day for (day,) in db.execute(known, [batch.source]).fetchall()}
    notes = _rebuild(
        db, batch, versions, (wanted - loaded) | _taken_over(db, versions, new, loaded), is_feed=True
    )
    notes += new.feed.faults()
    if not wanted:
        notes.append(f"the feed covers {new.first}..{new.last}, which is outside the dates asked for")
    elif not batch.options.dates and (first, last) != (new.first, new.last):
        notes.append(
            f"{first}..{last} of {new.first}..{new.last} was expanded; --dates A..B chooses other days"
        )
    return Reading(notes, dates="{}..{}".format(*asked))


def _taken_over(db: Connection, versions: FeedVersions, new: FeedVersion, loaded: set[date]) -> set[date]:
    """The loaded days on which a new feed is the valid one.

    If two feeds have the same issue date, the old one keeps a day whose observed trips the new one lacks.
    """
    query = """select distinct service_date from core.calls
        where source = ? and coalesce(actual_arrival, actual_departure) is not null
            and without_start(run_id) not in (
                select without_start(trip_id) from gtfs_trips where trip_id is not null
                union all select without_start(trip_id) from core.trip_updates where added)"""
    rivals = {day: ranked[1:] for day in loaded if (ranked := versions.ranked(day)) and ranked[0] is new}
    tied = {day for day, others in rivals.items() if others and others[0].issued == new.issued}
    orphaned = {day for (day,) in db.execute(query, [versions.batch.source]).fetchall()} if tied else set()
    return set(rivals) - (tied & orphaned)


def _rebuild(
    db: Connection, batch: Batch, versions: FeedVersions, days: set[date], *, is_feed: bool
) -> list[str]:
    names = {"source": batch.source, "days": sorted(days), "zone": batch.options.timezone or "UTC"}
    candidates = {day for (day,) in run_file(db, __file__, "fresh", **names).fetchall()}
    notes = versions.expand(days | candidates)
    for step in ("fold", "match", "calls"):
        run_file(db, __file__, step, is_feed=is_feed, **names)
    return notes


def _warnings(db: Connection) -> list[str]:
    [(trips, unknown, without_feed)] = db.execute("from trip_counts").fetchall()
    notes = []
    if without_feed:
        notes.append(
            f"no static GTFS feed is loaded for the day of {without_feed:,} of its {trips:,} trips, "
            "so they have only the stops that give both a time and a delay. "
            "Load the feed into the same source to complete them"
        )
    if unknown:
        notes.append(
            f"{unknown:,} of its {trips:,} trips match no trip of the static feed; is it of the same date?"
        )
    return notes
