"""Replies of the NS API: journeys, and boards of departures or arrivals, as JSON or JSON Lines.

A reply says neither when it was fetched nor, for a board, of which station. Both are taken from the
file's name, as in departures_UT_20260312_224943.json: Dutch time, or UTC if it ends in Z.
"""

import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from knockon._ingest.errors import IngestError
from knockon._ingest.files import archives, limits
from knockon._ingest.files.limits import LimitError
from knockon._ingest.files.tabular import text
from knockon._ingest.formats import Batch, Reading
from knockon._ingest.readers.batch import RecordBuffer
from knockon._ingest.readers.ns import reports
from knockon._ingest.readers.ns.reports import NOT_A_TRAIN, Report, instant, operating_day
from knockon._warehouse.connection import Connection

EVENTS = {"arrivals": "arrival", "departures": "departure"}
_MARKS = re.compile(r'"payload"\s*:\s*\{|"(code|statusCode)"\s*:\s*[45]\d\d\b.*"message"', re.DOTALL)
_STATION = re.compile(r"(?i:departures|arrivals)[_-]([A-Za-z]{1,6}|84\d{5})(?![A-Za-z\d])|^([A-Z]{1,6})[_.-]")
_TIME = re.compile(r"(20\d\d)-?(\d\d)-?(\d\d)(?:[_T -]?(\d\d)[:-]?(\d\d)[:-]?(\d\d)?(Z)?)?")


def recognises(path: Path) -> bool:
    """An archive of several files is unpacked by the loader, which keeps their names."""
    starts = [start for _, start in archives.starts(path, 2)]
    start = starts[0].decode(json.detect_encoding(starts[0]), errors="replace") if len(starts) == 1 else ""
    return start.lstrip().startswith(("{", "[")) and bool(_MARKS.search(start))


def read_batch(db: Connection, batch: Batch) -> Reading:
    return reports.fold(db, batch, partial(_read_file, encoding=batch.options.encoding))


def _read_file(path: Path, buffer: RecordBuffer, encoding: str | None) -> None:
    for reply in _replies(text.blocks(path, encoding), buffer):
        payload = _part(reply, "payload")
        if isinstance(payload.get("stops"), list):
            _read_journey(payload, _fetched_at(path.name), buffer)
        elif boards := [key for key in EVENTS if isinstance(payload.get(key), list)]:
            for key in boards:
                _read_board(payload[key], key, path.name, buffer)
        else:
            buffer.reject(_fault(reply), json.dumps(reply))


def _replies(blocks: Iterator[bytes], buffer: RecordBuffer) -> Iterator[Any]:
    """One document, a list of them, or one on each line."""
    document = next(blocks, b"")
    if re.match(rb"\s*\{[^\r\n]+[\r\n]+\{", document):
        lines = chain.from_iterable(map(bytes.splitlines, chain([document], blocks)))
        for line in filter(bytes.strip, lines):
            try:
                yield _parse(line)
            except ValueError:
                buffer.reject("the JSON is malformed", line.decode(errors="replace"))
        return
    for block in blocks:
        if len(document := document + block) > limits.DOCUMENT_BYTES:
            raise LimitError(f"the JSON is over the limit of {limits.size(limits.DOCUMENT_BYTES)}")
    try:
        content = _parse(document)
    except ValueError as error:
        raise IngestError(f"the JSON is malformed or cut short: {error}") from error
    yield from content if isinstance(content, list) else [content]


def _parse(document: bytes) -> Any:
    too_deep = LimitError(f"the JSON is nested past the limit of {limits.DOCUMENT_DEPTH} deep")
    try:
        level = [content := json.loads(document)]
    except RecursionError:
        raise too_deep from None
    for _ in range(limits.DOCUMENT_DEPTH + 1):
        inner = (
            each.values() if isinstance(each, dict) else each
            for each in level
            if isinstance(each, dict | list)
        )
        if not (level := list(chain.from_iterable(inner))):
            return content
    raise too_deep


def _part(parent: Any, key: str) -> dict:
    child = parent.get(key) if isinstance(parent, dict) else None
    return child if isinstance(child, dict) else {}


def _list(parent: Any, key: str) -> list:
    child = parent.get(key) if isinstance(parent, dict) else None
    return child if isinstance(child, list) else []


def _text(parent: Any, key: str) -> str | None:
    value = parent.get(key) if isinstance(parent, dict) else None
    return None if value is None else str(value).strip() or None


def _fault(reply: Any) -> str:
    causes = [_text(error, "type") for error in _list(reply, "errors")]
    cause = next(filter(None, [*causes, _text(reply, "code"), _text(reply, "statusCode")]), None)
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


def _read_board(entries: list, key: str, name: str, buffer: RecordBuffer) -> None:
    if not (found := _STATION.search(name)):
        raise IngestError(
            "a board does not say of which station it is; "
            f"put the code and the time in the file's name, as in {key}_UT_20260312_224943.json"
        )
    for entry in entries:
        # A train leaves the departure board when it leaves, so its time there is never a measured one.
        may_be_past = key == "arrivals" and _text(entry, "arrivalStatus") != "INCOMING"
        report = _report(EVENTS[key], entry, (found[1] or found[2]).upper(), _fetched_at(name), may_be_past)
        _add([(report, entry)], buffer)


def _read_journey(journey: dict, fetched_at: float | None, buffer: RecordBuffer) -> None:
    product = _only_product(journey)
    for stop in journey["stops"]:
        events = [(event, entry) for key, event in EVENTS.items() for entry in _list(stop, key)]
        station = re.sub(r"_\d+$", "", _text(stop, "id") or "") or _text(_part(stop, "stop"), "uicCode")
        passes = _text(stop, "status") == "PASSING"
        if station and (name := _text(_part(stop, "stop"), "name")):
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
    entries = (entry for stop in journey["stops"] for key in EVENTS for entry in _list(stop, key))
    products = [{"number": number} for number in _list(journey, "productNumbers")]
    products += [_part(entry, "product") for entry in entries]
    numbered = {number: product for product in products if (number := _text(product, "number"))}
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
    product = _part(entry, "product")
    if not _text(product, "number"):
        product = product | (journey_product or {})
    category = _text(product, "longCategoryName") or _text(entry, "trainCategory")
    named = re.search(r"\d+$", _text(entry, "name") or "")
    if not (number := _text(product, "number") or (named and named[0])):
        return "no train number"
    if NOT_A_TRAIN.search(f"{_text(product, 'type')} {category}"):
        return "not a train"
    if not (planned_text := _text(entry, "plannedTime") or _text(entry, "plannedDateTime")):
        return "no planned time"
    actual_text, stated = (
        _text(entry, "actualTime") or _text(entry, "actualDateTime"),
        _text(entry, "delayInSeconds"),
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
            _text(entry, "plannedTrack"),
            _text(entry, "actualTrack"),
            category,
            _text(product, "operatorName"),
        ),
        passes=passes,
    )
