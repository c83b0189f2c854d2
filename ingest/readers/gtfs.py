"""GTFS timetables, and GTFS-Realtime trip updates laid over them.

Every static feed stays in raw/, and the newest updates in core.trip_updates. A load rebuilds the days
that it bears on from the feed that is valid on each, so feeds and snapshots may come in any order.
"""

import zipfile
from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from pathlib import Path, PurePosixPath

from ingest import archives, raw
from ingest.formats import Batch, Reading
from ingest.harvest import Harvest
from ingest.readers import gtfs_updates
from ingest.readers.gtfs_feed import Feed
from warehouse.connection import Connection, run_file, scalar

DEFAULT_DAYS = 7


def recognises(path: Path) -> bool:
    starts = archives.starts(path, 2)
    if len(starts) == 1:
        return gtfs_updates.is_snapshot(starts[0][1])
    return _is_feed(path)


def _is_feed(path: Path) -> bool:
    """A zip of one feed and no other data. The loader unpacks any other archive, and packs its feeds."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        names = [PurePosixPath(name.lower()) for name in archive.namelist()]
    is_mixed = any(name.suffix in (".pb", ".gz", ".zip", ".xz", ".csv", ".parquet") for name in names)
    return [name.name for name in names].count("stop_times.txt") == 1 and not is_mixed


class Shelf:
    """The source's static feeds."""

    def __init__(self, db: Connection, batch: Batch) -> None:
        self.db, self.batch = db, batch
        self.feeds: list[tuple[date, date, Feed]] = []
        kept = {each.path.parts[-2:]: each for each in batch.earlier}
        query = """select first_date, last_date, raw_path
            from core.timetables join core.files using (source, checksum)
            where source = ? order by timetables.rowid"""
        for first, last, place in db.execute(query, [batch.source]).fetchall():
            if found := kept.get(PurePosixPath(place).parts[-2:]):
                self.feeds.append((first, last, Feed(db, found.path, self._folder(), found.options)))

    def _folder(self) -> Path:
        return self.batch.scratch / str(len(self.feeds))

    def add(self, path: Path) -> tuple[date, date, Feed]:
        feed = Feed(self.db, path, self._folder(), self.batch.options)
        self.feeds.append((*feed.span(), feed))
        names = [self.batch.source, raw.checksum(path)]
        self.db.execute("delete from core.timetables where source = ? and checksum = ?", names)
        self.db.execute("insert into core.timetables values (?, ?, ?, ?)", [*names, *self.feeds[-1][:2]])
        return self.feeds[-1]

    def valid_on(self, day: date) -> Feed | None:
        covering = [
            (first, place) for place, (first, last, _) in enumerate(self.feeds) if first <= day <= last
        ]
        return self.feeds[max(covering)[1]][2] if covering else None

    def other_modes(self, day: date) -> tuple[set[str], set[str]]:
        feed = self.valid_on(day) or self.valid_on(day + timedelta(1))
        return feed.other_modes if feed else (set(), set())

    def expand(self, days: set[date]) -> list[str]:
        """Fill `timetable` for these days."""
        by_feed: dict[Path, list[date]] = defaultdict(list)
        for day in sorted(days):
            if feed := self.valid_on(day):
                by_feed[feed.path].append(day)
        feeds = {feed.path: feed for _, _, feed in self.feeds}
        return list(
            dict.fromkeys(note for path, some in by_feed.items() for note in feeds[path].expand(some))
        )


def read_batch(db: Connection, batch: Batch) -> Reading:
    """One static feed, or any number of snapshots."""
    shelf, harvest = Shelf(db, batch), Harvest(db, gtfs_updates.SCHEMA)
    run_file(db, "ingest", "gtfs_begin")
    if len(archives.starts(batch.files[0], 2)) > 1:
        return _read_feed(db, batch, shelf)
    snapshots = gtfs_updates.Snapshots(harvest, cache(shelf.other_modes))
    harvest.gather(reversed(list(enumerate(batch.files))), snapshots.read)
    unreadable = scalar(db, "select count(*) from staged")
    _rebuild(db, batch, shelf, set(), is_feed=False)
    unmatched = scalar(db, "select count(*) from staged where reason is not null") - unreadable
    return replace(harvest.reading(), records=harvest.records - unmatched, notes=_warnings(db))


def _read_feed(db: Connection, batch: Batch, shelf: Shelf) -> Reading:
    first, last, feed = shelf.add(batch.files[0])
    start = date.today() if first <= date.today() <= last else first
    asked = batch.options.period or (start, min(start + timedelta(DEFAULT_DAYS - 1), last))
    days = {first + timedelta(step) for step in range((last - first).days + 1)}
    loaded = """select service_date from core.coverage where source = $1
        union select service_date from core.trip_updates where source = $1"""
    renewed = {day for (day,) in db.execute(loaded, [batch.source]).fetchall() if shelf.valid_on(day) is feed}
    wanted = {day for day in days if asked[0] <= day <= asked[1]}
    notes = _rebuild(db, batch, shelf, wanted | renewed, is_feed=True)
    if not wanted:
        notes.append(f"the feed covers {first}..{last}, which is outside the dates asked for")
    elif not batch.options.dates and wanted != days:
        notes.append(
            f"{asked[0]}..{asked[1]} of {first}..{last} was expanded; --dates A..B chooses other days"
        )
    return Reading(notes, dates="{}..{}".format(*asked))


def _rebuild(db: Connection, batch: Batch, shelf: Shelf, days: set[date], *, is_feed: bool) -> list[str]:
    names = {"source": batch.source, "days": sorted(days), "zone": batch.options.timezone or "UTC"}
    candidates = {day for (day,) in run_file(db, "ingest", "gtfs_fresh", **names).fetchall()}
    notes = shelf.expand(days | candidates)
    for step in ("gtfs_fold", "gtfs_match", "gtfs_calls"):
        run_file(db, "ingest", step, is_feed=is_feed, **names)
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
