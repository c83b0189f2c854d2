"""A source's static GTFS feeds, and which of them is valid on a day."""

import zipfile
from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from knockon._ingest import raw
from knockon._ingest.formats import Batch
from knockon._ingest.readers.gtfs.feed import Feed
from knockon._warehouse.connection import Connection


class FeedVersion(NamedTuple):
    first: date
    last: date
    issued: date
    feed: Feed


class FeedVersions:
    def __init__(self, db: Connection, batch: Batch) -> None:
        self.db, self.batch = db, batch
        self.known: list[FeedVersion] = []
        kept = {each.path.parts[-2:]: each for each in batch.earlier}
        query = """select first_date, last_date, issue_date, raw_path
            from core.timetables join core.files using (source, checksum)
            where source = ? group by all order by max(load_id)"""
        for first, last, issued, place in db.execute(query, [batch.source]).fetchall():
            if found := kept.get(PurePosixPath(place).parts[-2:]):
                feed = Feed(db, found.path, self._folder(), found.options)
                self.known.append(FeedVersion(first, last, issued, feed))

    def _folder(self) -> Path:
        return self.batch.scratch / str(len(self.known))

    def add(self, path: Path) -> FeedVersion:
        feed = Feed(self.db, path, self._folder(), self.batch.options)
        first, last = feed.span()
        version = FeedVersion(first, last, _issue_date(path, first, last), feed)
        self.known.append(version)
        names = [self.batch.source, raw.checksum(path)]
        self.db.execute("delete from core.timetables where source = ? and checksum = ?", names)
        self.db.execute("insert into core.timetables values (?, ?, ?, ?, ?)", [*names, *version[:3]])
        return version

    def ranked(self, day: date) -> list[FeedVersion]:
        """Those that cover a day, the valid one first: the last issued by then, else the first after."""
        covering = [each for each in reversed(self.known) if each.first <= day <= each.last]
        return sorted(covering, key=lambda each: (each.issued > day, abs(each.issued - day)))

    def other_modes(self, day: date) -> tuple[set[str], set[str]]:
        known = self.ranked(day) or self.ranked(day + timedelta(1))
        return known[0].feed.other_modes if known else (set(), set())

    def expand(self, days: set[date]) -> list[str]:
        """Fill the table `timetable` for these days. Gives warnings."""
        by_feed: dict[Path, list[date]] = defaultdict(list)
        for day in sorted(days):
            for valid in self.ranked(day)[:1]:
                by_feed[valid.feed.path].append(day)
        feeds = {each.feed.path: each.feed for each in self.known}
        notes = [note for path, some in by_feed.items() for note in feeds[path].expand(some)]
        return list(dict.fromkeys(notes))


def _issue_date(path: Path, first: date, last: date) -> date:
    """Many feeds reach back before the day they were made, which the dates in the zip give away."""
    if not zipfile.is_zipfile(path):
        return first
    with zipfile.ZipFile(path) as archive:
        try:
            made = date(*max(entry.date_time[:3] for entry in archive.infolist()))
        except ValueError:
            return first
    return made if first <= made <= last else first
