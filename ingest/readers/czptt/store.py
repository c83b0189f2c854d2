"""A source's messages in core.path_messages, so that each is parsed once and read back only for its days."""

import json
from collections.abc import Collection, Iterable
from datetime import date, datetime
from typing import Any, NamedTuple

import polars as pl

from knockon._ingest.readers.czptt.messages import Calendar, Cancellation, Message, Point, TrainPath
from knockon._warehouse.connection import Connection, run_file, scalar
from knockon._warehouse.tables.czptt import PATH_MESSAGES
from knockon._warehouse.writing import insert

Span = tuple[date, date]

_SCHEMA = {"checksum": pl.String, "file": pl.String, "path_id": pl.String, "is_cancellation": pl.Boolean}
_SCHEMA |= {"first_date": pl.Date, "last_date": pl.Date, "calls": pl.Int64, "content": pl.String}


class Stored(NamedTuple):
    file: str
    message: Message
    is_new: bool
    is_revised: bool
    """The portal has since given other content at its address."""


class MessageStore:
    def __init__(self, db: Connection, source: str) -> None:
        self.db, self.source = db, source
        query = "select checksum from core.path_messages where source = ?"
        self.checksums = {checksum for (checksum,) in db.execute(query, [source]).fetchall()}
        self.old_count = len(self.checksums)
        """Messages past this position are the present load's."""

    def add(self, rows: Collection[tuple]) -> None:
        """Rows as `as_row` makes them."""
        frame = pl.DataFrame(list(rows), schema=_SCHEMA, orient="row")
        insert(
            self.db,
            PATH_MESSAGES,
            frame.with_row_index("position", len(self.checksums) + 1),
            source=self.source,
        )
        self.checksums.update(frame["checksum"])

    def bearing_on(self, added: list[date], loaded: list[date]) -> list[Stored]:
        """What decides the added days, and those of the loaded days that the new messages may change."""
        names = {"source": self.source, "old_count": self.old_count, "added": added, "loaded": loaded}
        found = run_file(self.db, __file__, "bearing_on", **names).fetchall()
        return [Stored(file, _from_row(*parts), new, revised) for file, new, revised, *parts in found]

    def span(self, *, of_new_years: bool = False) -> tuple[Span | None, int]:
        """The first and last day of the paths, and their calls. A path's id ends in its timetable year."""
        query = """
            with paths as (
                select *, split_part(path_id, '_', -1) as year from core.path_messages
                where source = $1 and not is_cancellation
            )
            select min(first_date), max(last_date), sum(calls) from paths
            where not $3 or year not in (select year from paths where position <= $2)"""
        [(first, last, calls)] = self.db.execute(
            query, [self.source, self.old_count, of_new_years]
        ).fetchall()
        return ((first, last), calls) if first else (None, 0)

    def new_cancellations(self, *, without_path: bool = False) -> int:
        query = """select count(*) from core.path_messages
            where source = $1 and position > $2 and is_cancellation and (not $3 or path_id not in
                (select path_id from core.path_messages where source = $1 and not is_cancellation))"""
        return int(scalar(self.db, query, self.source, self.old_count, without_path))


def as_row(checksum: str, file: str, message: Message) -> tuple:
    ends = [day for calendar in message.calendars for day in calendar.span()]
    if isinstance(message, Cancellation):
        calls = 0
        rest: list[Any] = [message.section]
    else:
        calls = message.days.bitmap.count("1") * len(message.points)
        rest = [message.train_id, message.points, message.replaces, message.replaced_days]
    content = json.dumps([message.created, message.days, *rest], default=str, separators=(",", ":"))
    span = min(ends, default=None), max(ends, default=None)
    return checksum, file, message.id, isinstance(message, Cancellation), *span, calls, content


def _from_row(path_id: str, is_cancellation: bool, content: str) -> Message:
    created, days, *rest = json.loads(content)
    head = path_id, datetime.fromisoformat(created), _calendar(days)
    if is_cancellation:
        return Cancellation(*head, rest[0] and tuple(rest[0]))
    train_id, points, replaces, replaced_days = rest
    return TrainPath(
        *head, train_id, list(map(Point._make, points)), replaces, replaced_days and _calendar(replaced_days)
    )


def _calendar(parts: Iterable[Any]) -> Calendar:
    start, bitmap = parts
    return Calendar(date.fromisoformat(start), bitmap)
