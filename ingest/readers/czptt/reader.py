"""CZPTT, the Czech national timetable: the yearly zip, and the change and cancellation messages.

Each message may amend another, so a load adds its own to the store and rebuilds the runs that they touch.
"""

from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from knockon._ingest import staging
from knockon._ingest.errors import IngestError
from knockon._ingest.formats import Batch, Reading
from knockon._ingest.readers.czptt import expansion, files
from knockon._ingest.readers.czptt.files import Reject
from knockon._ingest.readers.czptt.messages import Cancellation, TrainPath
from knockon._ingest.readers.czptt.store import MessageStore, Span, Stored
from knockon._ingest.readers.czptt.timetable import Timetable
from knockon._warehouse.connection import Connection

# Without --dates, a timetable up to this size is expanded whole, and a larger one for DEFAULT_DAYS.
# The national timetable has about 180,000 calls a day.
SMALL_CALLS = 500_000
DEFAULT_DAYS = 14


def recognises(path: Path) -> bool:
    return files.holds_only_messages(path)


def read_batch(db: Connection, batch: Batch) -> Reading:
    store, earlier = MessageStore(db, batch.source), [file.path for file in batch.earlier]
    if not store.checksums:  # Format 1 of the warehouse kept no messages.
        if lost := files.store_files(store, earlier, []):
            raise IngestError("{} cannot be read again: {}".format(*lost.popitem()))
        store.old_count = len(store.checksums)
    rejects: list[Reject] = []
    read_before = set(earlier)
    failed = files.store_files(store, (path for path in batch.files if path not in read_before), rejects)

    loaded = _loaded_days(db, batch.source)
    period, notes = batch.options.period, []
    if not period and (period := _default_period(store, has_days=bool(loaded))):
        notes.append("expanded {}..{}; choose other days with --dates A..B".format(*period))
    span, _ = store.span()
    added = [day for day in _days_within(period, span) if day not in loaded]
    stored = store.bearing_on(added, sorted(loaded))
    timetable = Timetable(one.message for one in stored if not _is_withdrawn(one))
    count = _stage_calls(db, batch.source, timetable, added, _changed_days(stored, timetable, loaded))
    misplaced = _misplaced_sections(stored, timetable)
    _stage_rejects(db, rejects + misplaced)

    cancellations = store.new_cancellations()
    if waiting := store.new_cancellations(without_path=True):
        notes.append(
            f"{waiting:,} cancellations are for paths that are not loaded; they apply once those are"
        )
    if not count and not cancellations:
        notes.append(_why_empty(span, period, loaded))
    records = count + cancellations - len(misplaced)
    return Reading(notes, records, "{}..{}".format(*period) if period else None, failed)


def _loaded_days(db: Connection, source: str) -> set[date]:
    query = """select distinct service_date from core.calls where source = $1
        and load_id in (select load_id from core.loads where source = $1 and format = 'czptt')"""
    return {day for (day,) in db.execute(query, [source]).fetchall()}


def _default_period(store: MessageStore, has_days: bool) -> Span | None:
    """The days around today that a new year's timetable has. Changes only amend the days that are loaded."""
    span, calls = store.span(of_new_years=has_days)
    if not span or calls <= SMALL_CALLS:
        return span
    length = timedelta(DEFAULT_DAYS - 1)
    first = max(span[0], min(date.today() - timedelta(DEFAULT_DAYS // 2), span[1] - length))
    return first, min(first + length, span[1])


def _days_within(period: Span | None, span: Span | None) -> list[date]:
    if not period or not span:
        return []
    first, last = max(period[0], span[0]), min(period[1], span[1])
    return [first + timedelta(offset) for offset in range((last - first).days + 1)]


def _is_withdrawn(stored: Stored) -> bool:
    """A revised path needs no such care, as its newer issue replaces it."""
    return stored.is_revised and isinstance(stored.message, Cancellation)


def _changed_days(stored: list[Stored], timetable: Timetable, loaded: set[date]) -> dict[str, set[date]]:
    """Path -> the loaded days on which the new messages, or those that they replace, bear on it."""
    renewed = {(one.message.id, type(one.message)) for one in stored if one.is_new}
    changed: dict[str, set[date]] = defaultdict(set)
    for _, message, is_new, is_revised in stored:
        may_be_replaced = is_revised or isinstance(message, TrainPath)
        if is_new or (may_be_replaced and (message.id, type(message)) in renewed):
            days = {day for calendar in message.calendars for day in filter(calendar.has, loaded)}
            for key in timetable.touched_by(message) if days else ():
                changed[key] |= days
    return changed


def _stage_calls(
    db: Connection, source: str, timetable: Timetable, added: list[date], changed: dict[str, set[date]]
) -> int:
    """Every path on the added days, and the changed ones again."""
    runs = [
        run
        for key, path in sorted(timetable.paths.items())
        for run in timetable.runs(path, added + sorted(changed.get(key, ())))
    ]
    pairs = [(day, key) for key, days in changed.items() for day in days]
    schema = {"service_date": pl.Date, "path_id": pl.String}
    db.register("changed", pl.DataFrame(pairs, schema=schema, orient="row").to_arrow())
    db.execute(
        """insert into staged_withdrawals select distinct service_date, run_id from core.calls
        where source = ? and service_date in (select service_date from changed)
            and (service_date, split_part(run_id, '#', 1))
                in (select (service_date, path_id) from changed)""",
        [source],
    ).unregister("changed")
    names = {point.station: point.name for run in runs for point in run.points if point.name}
    staging.stage_names(db, names)
    count = 0
    for calls in expansion.calls(runs):
        staging.stage(db, calls)
        count += calls["train_number"].count()
    return count


def _misplaced_sections(stored: list[Stored], timetable: Timetable) -> list[Reject]:
    return [
        Reject(file, problem, f"{message.id} {message.section}")
        for file, message, is_new, _ in stored
        if is_new and isinstance(message, Cancellation) and (problem := timetable.problem_with(message))
    ]


def _stage_rejects(db: Connection, rejects: list[Reject]) -> None:
    if rejects:
        staging.stage(db, pl.DataFrame(rejects, schema=Reject._fields, orient="row"))


def _why_empty(span: Span | None, period: Span | None, loaded: set[date]) -> str:
    if not span:
        return "it holds no path"
    if period and not any(period[0] <= day <= period[1] for day in loaded):
        return "no train runs on {}..{}; the timetable covers {}..{}".format(*period, *span)
    return "it changes none of the days that are loaded; choose other days with --dates A..B"
