"""CZPTT, the Czech national timetable: the yearly zip, and the change and cancellation messages.

A source's earlier messages are read again with the new ones, since each may amend the other.
"""

import hashlib
import json
import re
from collections import ChainMap
from collections.abc import Container, Iterable
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import polars as pl

from knockon._ingest import staging
from knockon._ingest.errors import IngestError
from knockon._ingest.files import archives, xml
from knockon._ingest.formats import Batch, Reading
from knockon._ingest.readers.czptt import expansion, messages
from knockon._ingest.readers.czptt.messages import Cancellation, Message, TrainPath
from knockon._ingest.readers.czptt.timetable import Timetable
from knockon._warehouse.connection import Connection

# Without --dates, a timetable up to this size is expanded whole, and a larger one for DEFAULT_DAYS.
# The national timetable has about 180,000 calls a day.
SMALL_CALLS = 500_000
DEFAULT_DAYS = 14


class _Received(NamedTuple):
    file: str
    message: Message


class _Reject(NamedTuple):
    file: str
    reason: str
    content: str
    row: int = 1


def recognises(path: Path) -> bool:
    """An archive that also holds other data is left to be unpacked, so that none of that is lost."""
    if not any(xml.root_name(start) in messages.ROOTS for _, start in archives.starts(path, 5)):
        return False
    with closing(archives.members(path)) as members:
        return all(_is_message(member) or _is_note(member) for member in members)


def _is_message(member: archives.Member) -> bool:
    """A damaged one counts, and is rejected later."""
    root = xml.root_name(member.start())
    return root in messages.ROOTS or (root is None and member.name.lower().endswith(".xml"))


def _is_note(member: archives.Member) -> bool:
    return bool(re.search(r"(?i)(readme|licen[cs]e)[^/]*$|\.(pdf|md|xsd)$", member.name))


def read_batch(db: Connection, batch: Batch) -> Reading:
    known: dict[bytes, _Received] = {}
    for earlier in batch.earlier:
        known |= _read_file(earlier.path, known, [])
    new: dict[bytes, _Received] = {}
    rejects: list[_Reject] = []
    failed = {}
    for path in batch.files:
        try:
            new |= _read_file(path, ChainMap(new, known), rejects)
        except IngestError as error:
            failed[path] = str(error)

    timetable = Timetable(received.message for received in (known | new).values())
    loaded = _loaded_days(db, batch.source)
    period, notes = batch.options.period, []
    if not period and (period := _default_period(timetable, known.values(), has_days=bool(loaded))):
        notes.append("expanded {}..{}; choose other days with --dates A..B".format(*period))
    added = [day for day in _days_within(period, timetable) if day not in loaded]
    touched = {key for received in new.values() for key in timetable.touched_by(received.message)}
    count = _stage_calls(db, batch.source, timetable, added, sorted(loaded), touched)
    _stage_rejects(db, rejects + [one for received in new.values() for one in _faults(received, timetable)])

    cancellations = [
        received.message for received in new.values() if isinstance(received.message, Cancellation)
    ]
    if waiting := sum(one.id not in timetable.paths for one in cancellations):
        notes.append(
            f"{waiting:,} cancellations are for paths that are not loaded; they apply once those are"
        )
    if not count and not cancellations:
        notes.append(_why_empty(timetable, period, loaded))
    records = count + sum(not timetable.problem_with(one) for one in cancellations)
    return Reading(notes, records, "{}..{}".format(*period) if period else None, failed)


def _read_file(path: Path, seen: Container[bytes], rejects: list[_Reject]) -> dict[bytes, _Received]:
    """The messages not seen before, by checksum."""
    found, unusable = {}, []
    for member in archives.members(path):
        if member.name != path.name and _is_note(member):
            continue
        document = member.read()
        if (digest := hashlib.sha256(document).digest()) not in seen:
            try:
                found[digest] = _Received(member.name, messages.parse(document))
            except xml.MalformedError as error:
                unusable.append(_Reject(member.name, str(error), document[:2000].decode(errors="replace")))
    rejects += unusable
    return found


def _loaded_days(db: Connection, source: str) -> set[date]:
    query = """select distinct service_date from core.calls where source = $1
        and load_id in (select load_id from core.loads where source = $1 and format = 'czptt')"""
    return {day for (day,) in db.execute(query, [source]).fetchall()}


def _span(paths: Iterable[TrainPath]) -> tuple[date, date] | None:
    ends = [day for path in paths for day in path.days.span()]
    return (min(ends), max(ends)) if ends else None


def _default_period(
    timetable: Timetable, known: Iterable[_Received], has_days: bool
) -> tuple[date, date] | None:
    """The days around today that a new year's timetable has. Changes only amend the days that are loaded."""
    years = {one.message.year for one in known if isinstance(one.message, TrainPath)} if has_days else set()
    paths = [path for path in timetable.paths.values() if path.year not in years]
    span = _span(paths)
    if not span or sum(path.days.bitmap.count("1") * len(path.points) for path in paths) <= SMALL_CALLS:
        return span
    length = timedelta(DEFAULT_DAYS - 1)
    first = max(span[0], min(date.today() - timedelta(DEFAULT_DAYS // 2), span[1] - length))
    return first, min(first + length, span[1])


def _days_within(period: tuple[date, date] | None, timetable: Timetable) -> list[date]:
    span = _span(timetable.paths.values())
    if not period or not span:
        return []
    first, last = max(period[0], span[0]), min(period[1], span[1])
    return [first + timedelta(offset) for offset in range((last - first).days + 1)]


def _stage_calls(
    db: Connection,
    source: str,
    timetable: Timetable,
    added: list[date],
    loaded: list[date],
    touched: set[str],
) -> int:
    """Every path on the added days, and the touched ones again on the days that were loaded before."""
    runs = [
        run
        for key, path in sorted(timetable.paths.items())
        for run in timetable.runs(path, added + loaded if key in touched else added)
    ]
    db.execute(
        """insert into staged_withdrawals select distinct service_date, run_id from core.calls
        where source = ? and split_part(run_id, '#', 1) in (select unnest(?::varchar[]))""",
        [source, sorted(touched)],
    )
    names = {point.station: point.name for run in runs for point in run.points if point.name}
    staging.stage_names(db, names)
    count = 0
    for calls in expansion.calls(runs):
        staging.stage(db, calls)
        count += calls["train_number"].count()
    return count


def _faults(received: _Received, timetable: Timetable) -> list[_Reject]:
    """What a message holds that gives no call. It is rejected once, and not for each of its days."""
    file, message = received
    if isinstance(message, Cancellation):
        problem = timetable.problem_with(message)
        return [_Reject(file, problem, f"{message.id} {message.section}")] if problem else []
    faults = []
    for at, point in enumerate(message.points):
        is_bus_stop = all(one.goes_on_by_bus for one in message.points[max(at - 1, 0) : at + 1])
        if is_bus_stop or not expansion.is_timed(point):
            content = json.dumps(point._asdict(), ensure_ascii=False)
            faults.append(_Reject(file, "not a train" if is_bus_stop else "no planned time", content, at + 1))
    return faults


def _stage_rejects(db: Connection, rejects: list[_Reject]) -> None:
    if rejects:
        staging.stage(db, pl.DataFrame(rejects, schema=_Reject._fields, orient="row"))


def _why_empty(timetable: Timetable, period: tuple[date, date] | None, loaded: set[date]) -> str:
    span = _span(timetable.paths.values())
    if not span:
        return "it holds no path"
    if period and not any(period[0] <= day <= period[1] for day in loaded):
        return "no train runs on {}..{}; the timetable covers {}..{}".format(*period, *span)
    return "it changes none of the days that are loaded; choose other days with --dates A..B"
