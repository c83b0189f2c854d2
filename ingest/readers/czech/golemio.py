"""Golemio's `vehiclepositions`: each vehicle of Prague's region with its delays at its last stop, in seconds.

Only trains are read. A stop has PID's id and no name, so a join finds its station by the planned times.
"""

import json
import re
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from knockon._ingest.formats import Batch, Reading
from knockon._ingest.readers import replies, reports
from knockon._ingest.readers.batch import RecordBuffer
from knockon._ingest.readers.replies import part, text
from knockon._ingest.readers.reports import Report
from knockon._warehouse.connection import Connection

ZONE = ZoneInfo("Europe/Prague")
HABITS = reports.Habits(ZONE.key, copies_delays=True)
RAIL = "2"
RUNNING = ("on_track", "at_stop", "off_track")
# A train that is placed on its trip too soon shows as far too early, above all at its first stop.
EARLIEST_START_S, EARLIEST_S = -60, -600
_MARKS = re.compile(r'"last_position"\s*:|"features"\s*:\s*\[\s*\]')


class _Event(NamedTuple):
    stop: dict
    name: str
    delay_s: int | None = None
    has_priority: bool = False
    """Whether it may overrule an earlier report of the event."""
    forecast: bool = False
    cancelled: bool = False


def recognises(path: Path) -> bool:
    return replies.start_matches(path, _MARKS)


def read_batch(db: Connection, batch: Batch) -> Reading:
    return reports.fold(db, batch, partial(_read_file, encoding=batch.options.encoding), HABITS)


def is_train(feature: Any) -> bool:
    return text(part(feature, "properties", "trip", "gtfs"), "route_type") == RAIL


def _read_file(path: Path, buffer: RecordBuffer, encoding: str | None) -> None:
    for reply in replies.within(path, encoding, buffer):
        features = [reply] if part(reply, "properties") else part(reply).get("features")
        if not isinstance(features, list):
            buffer.reject("a reply without features", json.dumps(reply))
            continue
        for feature in filter(is_train, features):
            found = _reports(
                part(feature, "properties", "trip"), part(feature, "properties", "last_position")
            )
            if isinstance(found, str):
                buffer.reject(found, json.dumps(feature["properties"], ensure_ascii=False))
            else:
                buffer.add(found)


def _reports(trip: dict, position: dict) -> list[Report] | str:
    """What an entry says, or the reason why it cannot be used."""
    named = re.fullmatch(r"(\D*?) ?(\d*)", text(part(trip, "gtfs"), "trip_short_name") or "")
    category, shown_number = named.groups() if named else ("", "")
    if not (number := text(part(trip, "cis"), "trip_number") or shown_number):
        return "no train number"
    found = []
    try:
        sent, start = _time(text(position, "origin_timestamp")), _time(text(trip, "start_timestamp"))
        for event in _events(position):
            if not (station := text(event.stop, "id")):
                return "no station"
            if (planned := _time(text(event.stop, f"{event.name}_time"))) is not None:
                report = Report(
                    service_date=datetime.fromtimestamp(start or planned, ZONE).date(),
                    date_inferred=not start,
                    train_number=number,
                    station=station,
                    event=event.name,
                    planned=planned,
                    delay_s=event.delay_s,
                    reported_at=sent if event.has_priority else None,
                    forecast=event.forecast,
                    cancelled=event.cancelled,
                    category=category or None,
                    operator=text(part(trip, "agency_name"), "scheduled"),
                    line=text(part(trip, "gtfs"), "route_short_name"),
                )
                found.append(report)
            elif event.delay_s is not None:
                return "no planned time"
    except (ValueError, OverflowError):
        return "unreadable time"
    return found


def _events(position: dict) -> Iterator[_Event]:
    """A delay that the feed leaves empty stays unknown: it is never taken from the stop's other event."""
    state, last, following = (
        text(position, "state_position") or "",
        part(position, "last_stop"),
        part(position, "next_stop"),
    )
    is_first = text(last, "sequence") == "1"
    arrival_s, departure_s = (_delay(position, event, is_first) for event in ("arrival", "departure"))
    if position.get("is_canceled") is True or state == "canceled":
        if is_first and departure_s is None:
            yield _Event(last, "departure", has_priority=True, cancelled=True)
        if text(following, "id"):
            event = "departure" if text(following, "sequence") == "1" else "arrival"
            yield _Event(following, event, has_priority=True, cancelled=True)
    elif state.startswith("after_track") and arrival_s is not None and not is_first:
        # Often the only sign of the arrival at the terminus.
        yield _Event(last, "arrival", arrival_s)
    elif state in RUNNING and any(last.values()):
        if not is_first or (arrival_s is not None and last.get("arrival_time") != last.get("departure_time")):
            yield _Event(last, "arrival", arrival_s, arrival_s is not None)
        if departure_s is not None or text(following, "id"):
            yield _Event(last, "departure", departure_s, departure_s is not None, state == "at_stop")


def _delay(position: dict, event: str, is_first: bool) -> int | None:
    given = text(part(position, "delay"), f"last_stop_{event}")
    earliest_s = EARLIEST_START_S if is_first else EARLIEST_S
    return round(float(given[:9])) if given and float(given) >= earliest_s else None


@lru_cache(maxsize=1 << 14)
def _time(written: str | None) -> int | None:
    return round(reports.instant(written, ZONE)) if written else None
