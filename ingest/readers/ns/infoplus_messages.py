"""What an InfoPlus message says. Namespaces differ between versions, so only local names are matched."""

import re
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from lxml import etree
from lxml.etree import _Element as Element

from knockon._ingest.readers.batch import RecordBuffer
from knockon._ingest.readers.ns.railway import NOT_A_TRAIN, instant
from knockon._ingest.readers.reports import Report

AT_PLATFORM, DEPARTED = "2", "5"
EXTRA_TRAIN, DIVERTED, NO_LIVE_DATA = "24", "33", "50"
TRAIN_CANCELLED, REPLACED_BY_BUS = "25", "51"
# A waiting train keeps getting later times. If its time is this far past, it is taken to have left.
OVERDUE_S = 60


class Event(NamedTuple):
    name: str
    word: str
    """As in VertrekTijd, ExacteVertrekVertraging and TreinVertrekSpoor."""
    cancelled: str


EVENTS = Event("arrival", "Aankomst", "39"), Event("departure", "Vertrek", "32")


class Call(NamedTuple):
    day: str | None
    number: str | None
    station: Element | None
    train: Element
    """Holds category and operator."""
    times: Element
    """Holds times, tracks and status."""
    changes: set[str]


def read_message(root: Element, buffer: RecordBuffer) -> None:
    product = next(iter(root), root)
    calls = list(_calls(product))
    if not calls:
        buffer.reject("not a departure, an arrival or a run", etree.tostring(product, encoding="unicode"))
    for call in calls:
        try:
            found = list(_reports(call, product.get("TimeStamp"), buffer.names))
        except ValueError as error:
            what = f"train {call.number} on {call.day} at {_text(call.station, 'StationCode')}: {error}"
            buffer.reject(str(error) if isinstance(error, Unusable) else "unreadable date or time", what)
        else:
            if found:
                buffer.add(found)


class Unusable(ValueError):
    """Its text is the reason for core.rejects."""


def _text(parent: Element | None, name: str) -> str | None:
    child = None if parent is None else next(parent.iterchildren("{*}" + name), None)
    return None if child is None else (child.text or "").strip() or None


def _changes(*parents: Element) -> set[str]:
    kinds = (
        each for parent in parents for each in parent.iterchildren("{*}Wijziging", "{*}WijzigingHerkomst")
    )
    return {_text(kind, "WijzigingType") or "" for kind in kinds}


def _calls(product: Element) -> Iterator[Call]:
    for state in product.iterchildren("{*}DynamischeVertrekStaat", "{*}DynamischeAankomstStaat"):
        station = next(state.iterchildren("{*}RitStation"), None)
        for train in state.iterchildren("{*}Trein", "{*}TreinAankomst"):
            number = _text(train, "TreinNummer") or _text(state, "RitId")
            yield Call(_text(state, "RitDatum"), number, station, train, train, _changes(train))
    for run in product.iterchildren("{*}RitInfo"):
        for part in run.iterfind("{*}LogischeRit/{*}LogischeRitDeel"):
            number = _text(part, "LogischeRitDeelNummer") or _text(run, "TreinNummer")
            of_run = _changes(run, part.getparent(), part) & {
                TRAIN_CANCELLED,
                EXTRA_TRAIN,
                DIVERTED,
                NO_LIVE_DATA,
            }
            for stop in part.iterchildren("{*}LogischeRitDeelStation"):
                station = next(stop.iterchildren("{*}Station"), None)
                yield Call(_text(run, "TreinDatum"), number, station, run, stop, of_run | _changes(stop))


def _both(parent: Element, name: str) -> tuple[str | None, str | None]:
    """The planned and the current value."""
    values = {each.get("InfoStatus"): each.text for each in parent.iterchildren("{*}" + name)}
    return values.get("Gepland"), values.get("Actueel")


def _platforms(parent: Element, name: str) -> tuple[str | None, str | None]:
    tracks: dict[str, list[str]] = {"Gepland": [], "Actueel": []}
    for track in parent.iterchildren("{*}" + name):
        if number := _text(track, "SpoorNummer"):
            tracks.get(track.get("InfoStatus"), []).append(number + (_text(track, "SpoorFase") or ""))
    return "/".join(tracks["Gepland"]) or None, "/".join(tracks["Actueel"]) or None


def _reports(call: Call, stamp: str | None, names: dict[str, str]) -> Iterator[Report]:
    """Nothing for a station that RitInfo lists as passed, without times."""
    times = [(event, *_both(call.times, f"{event.word}Tijd")) for event in EVENTS]
    planned_stop, current_stop = _both(call.times, "Stopt")
    if not any(planned for _, planned, _ in times):
        if planned_stop == "N" and current_stop != "J":
            return
        raise Unusable("no planned time")
    station, category = _text(call.station, "StationCode"), _text(call.train, "TreinSoort")
    if not call.day or not call.number or not station:
        raise Unusable(
            "no " + ("service date" if not call.day else "station" if call.number else "train number")
        )
    if NOT_A_TRAIN.search(category or ""):
        raise Unusable("not a train")
    if name := _text(call.station, "LangeNaam"):
        names[station.upper()] = name
    sent = instant(stamp) if stamp else None
    is_skipped = (planned_stop, current_stop) == ("J", "N")
    for event, planned_text, current_text in times:
        if not planned_text:
            continue
        planned = round(instant(planned_text))
        if current_text:
            delay_s: int | None = round(instant(current_text)) - planned
        else:
            delay_s = _seconds(_text(call.times, f"Exacte{event.word}Vertraging"))
        yield Report(
            *(date.fromisoformat(call.day[:10]), False, call.number, station.upper(), event.name, planned),
            None if NO_LIVE_DATA in call.changes else delay_s,
            sent,
            not _has_happened(event, _text(call.times, "TreinStatus"), planned + (delay_s or 0), sent),
            is_skipped or bool(call.changes & {event.cancelled, TRAIN_CANCELLED, REPLACED_BY_BUS}),
            *_platforms(call.times, f"Trein{event.word}Spoor"),
            category,
            _text(call.train, "Vervoerder"),
            passes=planned_stop == "N" and current_stop != "J",
            diverted=DIVERTED in call.changes,
            unplanned=EXTRA_TRAIN in call.changes or (planned_stop, current_stop) == ("N", "J"),
        )


def _has_happened(event: Event, status: str | None, time: int, sent: float | None) -> bool:
    if status == DEPARTED or (status == AT_PLATFORM and event.name == "arrival"):
        return True
    is_said_to_wait = status is not None and event.name == "departure"
    return sent is not None and sent >= time + OVERDUE_S * is_said_to_wait


def _seconds(duration: str | None) -> int | None:
    """Of an ISO duration such as PT6M39S."""
    if duration is None:
        return None
    parts = re.fullmatch(
        r"(-?)P(?:(\d{1,3})D)?T?(?:(\d{1,4})H)?(?:(\d{1,5})M)?(?:(\d{1,7})(?:\.\d+)?S)?", duration
    )
    if not parts:
        raise Unusable("unreadable delay")
    total = sum(
        int(part or 0) * unit for part, unit in zip(parts.groups()[1:], (86400, 3600, 60, 1), strict=True)
    )
    return -total if parts[1] else total
