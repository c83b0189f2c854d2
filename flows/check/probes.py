"""The smallest piece of each part of a source: its files, its change messages and its live feed."""

import re
import threading
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

from knockon._flows.feeds import due
from knockon._flows.feeds.client import client_for, polls
from knockon._flows.feeds.load import find_files
from knockon._flows.feeds.months import shifted
from knockon._flows.feeds.pull import fill
from knockon._flows.settings.addresses import period_of
from knockon._flows.settings.sources import POLLED_ONLY, Source
from knockon._ingest.errors import IngestError
from knockon._ingest.fetch import changes, downloads, samples
from knockon._ingest.fetch.http import Client, NotPublishedError, public
from knockon._ingest.fetch.samples import Sample
from knockon._ingest.fetch.snapshots import Poll
from knockon._ingest.files import archives, limits
from knockon._ingest.formats import parse_dates
from knockon._warehouse.home import Home

TIMEOUT_S = 12
LISTEN_S = 10  # InfoPlus sends several messages a second by day, and some every minute at night.
PERIODS_TRIED = 3  # The newest day or month may not be published yet.
# Where none of those is, a file from this many days back shows that the archive is behind or has ended.
OLDER_DAYS = {"date": [7, 30, 180, 365, 730, 1825], "month": [180, 365, 730, 1825]}


class Piece(NamedTuple):
    origin: str
    sample: Sample | None
    """None where the address answers, and has nothing to show."""
    poll: Poll | None = None
    remark: str | None = None


class Probe(NamedTuple):
    key: str
    """The setting that it tries."""
    fetch: Callable[[], Piece]


def probes(home: Home, source: Source) -> list[Probe]:
    found = []
    if source.url and source.format not in POLLED_ONLY:
        kinds = source.kinds if "{kind}" in source.url else [""]
        found += [Probe("url", partial(_newest_file, source, kind)) for kind in kinds]
    if source.changes_url:
        found.append(Probe("changes_url", partial(_change_message, source)))
    for poll in polls(source)[:1]:
        found.append(Probe("realtime_url" if source.realtime_url else "url", partial(_reply, source, poll)))
    if source.format == "infoplus" and source.realtime_url:
        found.append(Probe("realtime_url", partial(_from_stream, source)))
    if source.path:
        found.append(Probe("path", partial(_local_file, home.path / Path(source.path).expanduser(), source)))
    return found


def _client(source: Source, url: str) -> Client:
    return replace(client_for(source, url), attempts=1, timeout_s=min(source.timeout_s, TIMEOUT_S))


def _periods(source: Source, url: str) -> list[str]:
    """The latest that may be published, and then the first that the settings ask for."""
    today, asked = date.today(), [parse_dates(dates)[0] for dates in (source.dates, source.backfill) if dates]
    if period_of(url) == "date":
        return list(map(str, [today - timedelta(back + 1) for back in range(PERIODS_TRIED)] + asked))
    if period_of(url) == "month":
        months = [shifted(f"{today:%Y-%m}", -back - 1) for back in range(PERIODS_TRIED)]
        return months + [f"{day:%Y-%m}" for day in asked]
    if period_of(url) and source.format == "czptt":
        day = parse_dates(source.dates)[0] if source.dates else today
        return list(map(str, due.timetable_years(day, day)))
    if period_of(url):
        return list(map(str, [today.year, today.year - 1, *(day.year for day in asked)]))
    return [""]


def _newest_file(source: Source, kind: str) -> Piece:
    """An archive without recent files fails, unless the settings ask for older ones that it has."""
    url, unit = str(source.url), str(period_of(source.url))
    wanted = list(dict.fromkeys(_periods(source, url)))
    older = [str(date.today() - timedelta(back))[: len(wanted[0])] for back in OLDER_DAYS.get(unit, [])]
    recent = wanted[:PERIODS_TRIED]
    lacking = f"no recent {'days' if unit == 'date' else 'months'} ({recent[-1]} to {recent[0]})"
    answers = []
    for period in dict.fromkeys(wanted + older):
        try:
            piece = _start_of(source, fill(url, period, kind))
        except NotPublishedError as error:
            answers.append(str(error))
            continue
        if period in recent or not older:
            return piece
        if period in wanted:
            return piece._replace(remark=f"The archive has {lacking}, so nights will bring nothing new.")
        raise IngestError(f"the archive has {lacking}, though it has {piece.origin}")
    others = f", as did {len(answers) - 1} other periods' addresses" if answers[1:] else ""
    raise NotPublishedError(
        answers[0] + others + (f". The archive has {lacking} at this address" if older else "")
    )


def _start_of(source: Source, url: str) -> Piece:
    client = _client(source, url)
    with client.request(url) as response:
        blocks = client.blocks(response, url, downloads.DOWNLOAD_BYTES)
        return Piece(public(url), samples.first_part(downloads.file_name(url), blocks))


def _change_message(source: Source) -> Piece:
    url = fill(str(source.changes_url), _periods(source, str(source.changes_url))[0]).partition("#")[0]
    client = _client(source, url)
    for month in changes.month_folders(client, url)[::-1][:PERIODS_TRIED]:
        if listed := changes.files_in(client, month):
            return _start_of(source, max(listed))
    return Piece(public(url), None)


def _reply(source: Source, poll: Poll) -> Piece:
    client = _client(source, poll.url)
    with client.request(poll.url) as response:
        content = b"".join(client.blocks(response, poll.url, limits.DOCUMENT_BYTES))
    name = poll.name.replace(".", f"_{datetime.now(UTC):%Y%m%dT%H%M%SZ}.")
    return Piece(public(poll.url), Sample(name, content), poll)


def _from_stream(source: Source) -> Piece:
    from knockon._ingest.fetch import stream

    url, stop = str(source.realtime_url), threading.Event()
    timer = threading.Timer(min(source.timeout_s, LISTEN_S), stop.set)
    timer.start()
    content = b""
    for received in stream.listen(url, source.kinds, 1, LISTEN_S, stop):
        if content := content + received:
            stop.set()
    timer.cancel()
    if not content:
        raise IngestError(f"nothing arrives from {public(url)}")
    return Piece(public(url), Sample("messages.csv", content))


def _local_file(path: Path, source: Source) -> Piece:
    """The newest file, leaving out notes."""
    files = [file.path for file in find_files([path], None, None, source.read_options)]
    files = [file for file in files if not re.match(r"(?i)readme|licen[cs]e|.*\.(md|pdf|toml)$", file.name)]
    if not files:
        raise IngestError(f"{path} holds no file")
    if any(file.name.lower() == "stop_times.txt" for file in files):
        return Piece(str(path), Sample(path.name, b"", False, "an unpacked GTFS feed"))
    newest = max(files, key=lambda file: file.stat().st_mtime)
    with newest.open("rb") as stream:
        return Piece(
            str(newest), samples.first_part(newest.name, iter(partial(stream.read, archives.BLOCK), b""))
        )
