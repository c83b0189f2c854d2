"""Working out a source's addresses, and fetching its files.

What follows `#` in an address is never sent. It names the period or the dates that the file is for.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from urllib.parse import urldefrag

from knockon._flows.console import tell
from knockon._flows.feeds import due
from knockon._flows.feeds.client import client_for, polls
from knockon._flows.feeds.load import find_files
from knockon._flows.settings.addresses import dated, period_of
from knockon._flows.settings.sources import POLLED_ONLY, Source
from knockon._ingest.fetch import changes, downloads, snapshots
from knockon._ingest.fetch.http import NotPublishedError, public
from knockon._ingest.fetch.snapshots import Poll
from knockon._ingest.formats import parse_dates
from knockon._ingest.incoming import Incoming
from knockon._warehouse.home import Home
from knockon._warehouse.store import published

TIMETABLES = ("gtfs", "czptt")


def addresses(home: Home, name: str, source: Source, months: Sequence[str]) -> list[list[str]]:
    """What to pull: for each file, the addresses to try in turn. A live feed gives one snapshot."""
    live = [[poll.url] for poll in polls(source)]
    if not source.url or source.format in POLLED_ONLY:
        return live
    if source.format in TIMETABLES and period_of(source.url) in (None, "year"):
        return _timetables(home, name, source, months) + live
    kinds = source.kinds if "{kind}" in source.url else [""]
    files = [
        [fill(source.url, period, kind) for period in choice]
        for kind in kinds
        for choice in _periods(home, name, source, months, kind)
    ]
    return files + live


def _periods(home: Home, name: str, source: Source, months: Sequence[str], kind: str) -> due.Choices:
    period, today = period_of(source.url), date.today()
    origins = [
        origin for origin in loaded_origins(home, name) if origin.startswith("http") and kind in origin
    ]
    if period == "date":
        pulled = {day for origin in origins for day in re.findall(r"20\d\d-[01]\d-[0-3]\d", origin)[-1:]}
        return due.days(pulled, months, source.backfill, today)
    loaded = [
        str(day) for day in _column(home, "select service_date from core.coverage where source = ?", name)
    ]
    if period == "month":
        return due.months({day[:7] for day in loaded}, months, source.backfill, today)
    if period == "year":
        return due.years({day[:4] for day in loaded}, months, source.backfill, today)
    return [[""]]


def fill(url: str, period: str, kind: str = "") -> str:
    url = dated(url, period).replace("{kind}", kind)
    unnamed = [part for part in (kind, period) if part not in public(url)]
    return f"{url}#{','.join(unnamed)}" if unnamed else url


def _timetables(home: Home, name: str, source: Source, months: Sequence[str]) -> list[list[str]]:
    loaded = _column(home, "select service_date from core.coverage where source = ?", name)
    usual = due.timetable_days(max(loaded, default=None), months, date.today())
    periods = [parse_dates(source.dates) if source.dates and not months else usual]
    if source.backfill and not months:
        periods.insert(0, parse_dates(source.backfill))
    url = str(source.url)
    parts = [due.timetable_years(*period) if period_of(url) else {0: period} for period in periods]
    return [
        [f"{dated(url, str(year))}#{first}..{last}"] for part in parts for year, (first, last) in part.items()
    ]


def _column(home: Home, query: str, name: str) -> list:
    if not home.warehouse.exists():
        return []
    with published(home) as db:
        return [value for (value,) in db.execute(query, [name]).fetchall()]


def loaded_origins(home: Home, name: str) -> set[str]:
    query = """select files.origin from core.files join core.loads using (load_id)
        where loads.source = ? and status <> 'failed'"""
    return set(_column(home, query, name))


def answered_origins(home: Home, name: str) -> set[str]:
    """Also of the files that could not be read."""
    query = "select origin from core.loads where source = ? and checksum is not null"
    return loaded_origins(home, name) | set(_column(home, query, name))


def pull_files(home: Home, name: str, source: Source, urls: Sequence[str]) -> list[Incoming]:
    """The first of the addresses that is published, if any is."""
    for url in urls:
        poll = next((poll for poll in polls(source) if poll.url == url), None)
        try:
            return _take_snapshot(home, name, source, poll) if poll else _download(home, name, source, url)
        except NotPublishedError:
            if poll and poll.name.startswith("journey"):
                tell(f"The NS API does not know train {url.rpartition('=')[2]} today.")
            elif poll or source.format in TIMETABLES or not period_of(source.url):
                raise
    return []


def origin_of(url: str) -> str:
    return "#".join(filter(None, [public(url), urldefrag(url).fragment]))


def _download(home: Home, name: str, source: Source, url: str) -> list[Incoming]:
    path = downloads.download(client_for(source, url), url, home.raw / name)
    dates = urldefrag(url).fragment
    options = replace(source.read_options, dates=dates) if ".." in dates else source.read_options
    return [Incoming(path, origin_of(url), name, source.format, options)]


def years_of(choices: Sequence[Sequence[str]]) -> set[int]:
    """The timetable years of a timetable's addresses."""
    fragments = (urldefrag(url).fragment for urls in choices for url in urls)
    return {year for dates in fragments if ".." in dates for year in due.timetable_years(*parse_dates(dates))}


def _take_snapshot(home: Home, name: str, source: Source, poll: Poll) -> list[Incoming]:
    client = client_for(source, poll.url)
    path = client.with_retries(lambda: poll.fetch(client, snapshots.folder_of(home, name)))
    return [_saved_file(home, name, source, path)] if path else []


def _saved_file(home: Home, name: str, source: Source, path: Path) -> Incoming:
    return Incoming(path, path.relative_to(home.path).as_posix(), name, source.format, source.read_options)


def local_files(home: Home, name: str, source: Source) -> list[Incoming]:
    """What the source's `path` holds, and what was collected since the last load."""
    paths = [home.path / Path(source.path).expanduser()] if source.path else []
    files = find_files(paths, name, source.format, source.read_options)
    collected = snapshots.saved(snapshots.folder_of(home, name))
    packs = changes.saved(changes.folder_of(home, name))
    if not collected and not packs:
        return files
    # A damaged snapshot fails one night only. A damaged pack fails until it is deleted, and so fetched anew.
    loaded = set(_column(home, "select raw_path from core.files where source = ?", name))
    failed = set(_column(home, "select origin from core.loads where source = ? and status = 'failed'", name))
    for paths, tried in ((collected, loaded | failed), (packs, loaded)):
        pending = (_saved_file(home, name, source, path) for path in paths)
        files += [file for file in pending if file.origin not in tried]
    return files
