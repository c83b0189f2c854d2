"""Replies of the NS API: journeys, and boards of departures or arrivals, as JSON or JSON Lines.

A reply says neither when it was fetched nor, for a board, of which station. Both are taken from the
file's name, as in departures_UT_20260312_224943.json: Dutch time, or UTC if it ends in Z.
"""

import json
import re
from functools import partial
from pathlib import Path
from typing import Any

from knockon._ingest.errors import IngestError
from knockon._ingest.formats import Batch, Reading
from knockon._ingest.readers import replies, reports
from knockon._ingest.readers.batch import RecordBuffer
from knockon._ingest.readers.ns.railway import HABITS, NOT_A_TRAIN, instant, operating_day
from knockon._ingest.readers.replies import items, part, text
from knockon._ingest.readers.reports import Report
from knockon._warehouse.connection import Connection

EVENTS = {"arrivals": "arrival", "departures": "departure"}
_MARKS = re.compile(r'"payload"\s*:\s*\{|"(code|statusCode)"\s*:\s*[45]\d\d\b.*"message"', re.DOTALL)
_STATION = re.compile(r"(?i:departures|arrivals)[_-]([A-Za-z]{1,6}|84\d{5})(?![A-Za-z\d])|^([A-Z]{1,6})[_.-]")
# In a file's name, a longer word is taken for a code only in capitals, and these never.
LONGEST_DUTCH_CODE = 4
NO_CODES = {
    "sample",
    "test",
    "demo",
    "data",
    "copy",
    "new",
    "old",
    "all",
    "raw",
    "json",
    "api",
    "now",
    "live",
}
NO_CODES |= {
    "board",
    "reply",
    "latest",
    "today",
    "temp",
    "tmp",
    "dump",
    "full",
    "last",
    "list",
    "mock",
    "file",
}
_TIME = re.compile(r"(20\d\d)-?(\d\d)-?(\d\d)(?:[_T -]?(\d\d)[:-]?(\d\d)[:-]?(\d\d)?(Z)?)?")


def recognises(path: Path) -> bool:
    return replies.start_matches(path, _MARKS)


def read_batch(db: Connection, batch: Batch) -> Reading:
    return reports.fold(db, batch, partial(_read_file, batch=batch), HABITS)


def _read_file(path: Path, buffer: RecordBuffer, batch: Batch) -> None:
    for reply in replies.within(path, batch.options.encoding, buffer):
        payload = part(reply, "payload")
        if isinstance(payload.get("stops"), list):
            _read_journey(payload, _fetched_at(path.name), buffer)
        elif boards := [key for key in EVENTS if isinstance(payload.get(key), list)]:
            for key in boards:
                station = _station(path.name, key, batch.is_replay)
                _read_board(payload[key], key, station, _fetched_at(path.name), buffer)
        else:
            buffer.reject(_fault(reply), json.dumps(reply))


def _fault(reply: Any) -> str:
    causes = [text(error, "type") for error in items(reply, "errors")]
    cause = next(filter(None, [*causes, text(reply, "code"), text(reply, "statusCode")]), None)
    return f"error reply: {cause}" if cause else "a reply without departures, arrivals or stops"


def _fetched_at(name: str) -> float | None:
    """A date without a time gives midnight, so that no forecast is mistaken for a measurement."""
    if not (found := _TIME.search(name)):
        return None
    *numbers, utc = found.groups()
    try:
        return instant("{}-{}-{}T{}:{}:{}".format(*(number or "00" for number in numbers)) + (utc or ""))
    except ValueError:
        return None


def _station(name: str, key: str, is_replay: bool) -> str:
    """The code in a board's file name. A replay takes any word for one, as the load that it repeats did."""
    found = _STATION.search(name)
    word = (found[1] or found[2]) if found else ""
    is_code = word.lower() not in NO_CODES and (len(word) <= LONGEST_DUTCH_CODE or word == word.upper())
    if not word or not (is_code or is_replay):
        raise IngestError(
            "a board does not say of which station it is; "
            f"put the code and the time in the file's name, as in {key}_UT_20260312_224943.json"
        )
    return word.upper()


def _read_board(
    entries: list, key: str, station: str, fetched_at: float | None, buffer: RecordBuffer
) -> None:
    for entry in entries:
        # A train leaves the departure board when it leaves, so its time there is never a measured one.
        may_be_past = key == "arrivals" and text(entry, "arrivalStatus") != "INCOMING"
        report = _report(EVENTS[key], entry, station, fetched_at, may_be_past)
        _add([(report, entry)], buffer)


def _read_journey(journey: dict, fetched_at: float | None, buffer: RecordBuffer) -> None:
    product = _only_product(journey)
    for stop in journey["stops"]:
        events = [(event, entry) for key, event in EVENTS.items() for entry in items(stop, key)]
        station = re.sub(r"_\d+$", "", text(stop, "id") or "") or text(part(stop, "stop"), "uicCode")
        passes = text(stop, "status") == "PASSING"
        if station and (name := text(part(stop, "stop"), "name")):
            buffer.names[station.upper()] = name
        if events and station:
            found = [
                (_report(event, entry, station.upper(), fetched_at, True, product, passes), entry)
                for event, entry in events
            ]
            _add(found, buffer)
        elif not passes:
            buffer.reject("no planned time" if station else "no station", json.dumps(stop))


def _only_product(journey: dict) -> dict:
    """For events that name no train: the journey's, if it keeps one number."""
    entries = (entry for stop in journey["stops"] for key in EVENTS for entry in items(stop, key))
    products = [{"number": number} for number in items(journey, "productNumbers")]
    products += [part(entry, "product") for entry in entries]
    numbered = {number: product for product in products if (number := text(product, "number"))}
    return numbered.popitem()[1] if len(numbered) == 1 else {}


def _add(found: list[tuple[Report | str, Any]], buffer: RecordBuffer) -> None:
    """The events of a stop are one record, and those that are unusable another."""
    if usable := [report for report, _ in found if isinstance(report, Report)]:
        buffer.add(usable)
    if unusable := [(reason, entry) for reason, entry in found if isinstance(reason, str)]:
        buffer.reject(unusable[0][0], json.dumps(unusable[0][1]))


def _report(
    event: str,
    entry: Any,
    station: str,
    fetched_at: float | None,
    may_be_past: bool,
    journey_product: dict | None = None,
    passes: bool = False,
) -> Report | str:
    """The report, or the reason why there is none."""
    product = part(entry, "product")
    if not text(product, "number"):
        product = product | (journey_product or {})
    category = text(product, "longCategoryName") or text(entry, "trainCategory")
    named = re.search(r"\d+$", text(entry, "name") or "")
    if not (number := text(product, "number") or (named and named[0])):
        return "no train number"
    if NOT_A_TRAIN.search(f"{text(product, 'type')} {category}"):
        return "not a train"
    if not (planned_text := text(entry, "plannedTime") or text(entry, "plannedDateTime")):
        return "no planned time"
    actual_text, stated = (
        text(entry, "actualTime") or text(entry, "actualDateTime"),
        text(entry, "delayInSeconds"),
    )
    try:
        planned = round(instant(planned_text))
        delay_s = (
            round(instant(actual_text)) - planned if actual_text else int(stated[:9]) if stated else None
        )
    except ValueError:
        return "unreadable time"
    is_past = may_be_past and fetched_at is not None and fetched_at >= planned + (delay_s or 0)
    return Report(
        *(operating_day(planned), True, number, station, event, planned, delay_s, fetched_at, not is_past),
        entry.get("cancelled") is True,
        *(
            text(entry, "plannedTrack"),
            text(entry, "actualTrack"),
            category,
            text(product, "operatorName"),
        ),
        passes=passes,
    )
