"""The train map of Správa železnic: every Czech train at the last point that it reached, in whole minutes.

A point has only its short name, by which, or else by the planned times, a join finds its station.
"""

import json
import re
from datetime import date, datetime, time, timedelta
from functools import lru_cache, partial
from pathlib import Path
from zoneinfo import ZoneInfo

from knockon._ingest.formats import Batch, Reading
from knockon._ingest.readers import replies, reports
from knockon._ingest.readers.batch import RecordBuffer
from knockon._ingest.readers.replies import part, text
from knockon._ingest.readers.reports import Report
from knockon._warehouse.connection import Connection

ZONE = ZoneInfo("Europe/Prague")
HABITS = reports.Habits(ZONE.key, resolution_s=60)
# Block posts, junctions, passing loops and sidings, unless a halt (z) is at the same place.
NO_STOP = re.compile(r"(?i)(a?hr |hl |odb[. ]|výh[. ]|vl\. )(?!.* z$)")
_MARKS = re.compile(r'"md"\s*:\s*"\d\d?\.\d\d?\.\d{4} |"id"\s*:\s*"TR\\?/[^"]*/\d{8}"')


def recognises(path: Path) -> bool:
    return replies.start_matches(path, _MARKS)


def read_batch(db: Connection, batch: Batch) -> Reading:
    return reports.fold(db, batch, partial(_read_file, encoding=batch.options.encoding), HABITS)


def _read_file(path: Path, buffer: RecordBuffer, encoding: str | None) -> None:
    for reply in replies.within(path, encoding, buffer):
        if not isinstance(part(reply).get("result"), list) or reply.get("success") is False:
            buffer.reject("a reply without a list of trains", json.dumps(reply))
            continue
        try:
            sent = datetime.strptime(text(reply, "md") or "", "%d.%m.%Y %H:%M:%S").replace(tzinfo=ZONE)
        except ValueError:
            buffer.reject("a reply without its time", json.dumps(reply))
            continue
        for feature in reply["result"]:
            train = part(feature, "properties")
            if text(train, "s") == "1":  # A replacement bus.
                continue
            found = _reports(train, round(sent.timestamp()))
            if isinstance(found, str):
                buffer.reject(found, json.dumps(train, ensure_ascii=False))
            else:
                buffer.add(found)
                buffer.names.update((report.station, report.station) for report in found)


def _reports(train: dict, sent: int) -> list[Report] | str:
    """What an entry says, or the reason why it cannot be used."""
    if not (number := text(train, "tn")):
        return "no train number"
    point, is_standing = text(train, "cna"), text(train, "rr") == "1"
    planned_clock, actual_clock = text(train, "cp"), text(train, "cr")
    has_not_started = is_standing and point == text(train, "fn") != text(train, "ln")
    if not point or not planned_clock or not actual_clock or has_not_started:
        return []
    try:
        actual = _nearest(actual_clock, sent // 60 * 60)
        planned = _nearest(planned_clock, actual - 60 * int(text(train, "de") or 0))
        named_day = re.search(r"/(\d{8})$", text(train, "id") or "")
        day = date.fromisoformat(named_day[1]) if named_day else datetime.fromtimestamp(planned, ZONE).date()
    except (ValueError, OverflowError, OSError):
        return "unreadable time"
    has_ended = point == text(train, "ln") != text(train, "fn")
    report = Report(
        service_date=day,
        date_inferred=not named_day,
        train_number=number,
        station=point,
        event="arrival" if is_standing or has_ended else "departure",
        planned=planned,
        delay_s=actual - planned,
        reported_at=sent,
        forecast=actual > sent + 60,
        category=text(train, "tt"),
        operator=text(train, "d"),
        passes=bool(NO_STOP.match(point)),
        diverted=text(train, "di") == "1",
    )
    return [report]


@lru_cache(maxsize=1 << 14)
def _nearest(clock: str, around: int) -> int:
    """The moment nearest to another at which the clock shows HH:MM, also in the hour that October repeats."""
    today, shown = datetime.fromtimestamp(around, ZONE).date(), time.fromisoformat(clock.zfill(5))
    moments = (
        round(datetime.combine(today + timedelta(days), shown.replace(fold=fold), ZONE).timestamp())
        for days in (-1, 0, 1)
        for fold in (0, 1)
    )
    return min(moments, key=lambda moment: abs(moment - around))
