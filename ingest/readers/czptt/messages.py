"""The two kinds of CZPTT message: a train's path, and the cancellation of one."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from knockon._ingest.files import xml
from knockon._ingest.files.xml import Element, MalformedError

ZONE = "Europe/Prague"
ROOTS = ("CZPTTCISMessage", "CZCanceledPTTMessage")

# A stop for passengers, also for boarding only, for alighting only, and on request.
PASSENGER_STOP = {"0001", "0028", "0029", "0030"}
UNPUBLISHED_STOP = "CZ13"
DOES_NOT_WAIT = "0033"
CATEGORIES = {
    **{"84": "Os", "122": "Sp", "157": "R", "50": "EC", "63": "IC", "69": "Ex", "70": "EN", "94": "SC"},
    **{"209": "rj", "9001": "TLX", "9002": "TL", "9003": "LE", "9004": "RJ", "9006": "NJ"},
    **{"11": "Os", "C1": "Ex", "C2": "R", "C3": "Sp", "C4": "Sv"},
}


class Calendar(NamedTuple):
    start: date
    bitmap: str

    def has(self, day: date) -> bool:
        index = (day - self.start).days
        return 0 <= index < len(self.bitmap) and self.bitmap[index] == "1"

    def span(self) -> list[date]:
        """The first and the last day, if there is one."""
        return [
            self.start + timedelta(at) for at in (self.bitmap.find("1"), self.bitmap.rfind("1")) if at >= 0
        ]


class Point(NamedTuple):
    """Times are wall-clock seconds from the midnight that starts the calendar's day."""

    station: str
    name: str | None
    arrival_s: int | None
    departure_s: int | None
    train_number: str | None
    line: str | None
    category: str | None
    operator: str | None
    planned_platform: str | None
    passes: bool
    does_not_wait: bool
    goes_on_by_bus: bool


@dataclass(frozen=True)
class TrainPath:
    id: str
    created: datetime
    days: Calendar
    train_id: str | None
    points: list[Point]
    replaces: list[str]
    """For a diversion, the paths in whose place it runs."""
    replaced_days: Calendar | None
    """Their days, where the message gives them."""

    @property
    def calendars(self) -> list[Calendar]:
        """The days that it bears on."""
        return [self.days, self.replaced_days] if self.replaced_days else [self.days]


@dataclass(frozen=True)
class Cancellation:
    id: str
    created: datetime
    days: Calendar
    section: tuple[str, str] | None

    @property
    def calendars(self) -> list[Calendar]:
        return [self.days]


Message = TrainPath | Cancellation


def parse(document: bytes) -> Message:
    root = xml.parse(document)
    kind = _name(root.tag)
    if kind not in ROOTS:
        raise MalformedError(f"{kind} is no CZPTT message")
    try:
        return _path(root) if kind == ROOTS[0] else _cancellation(root)
    except (ValueError, OverflowError) as error:
        raise MalformedError(f"the message is unreadable: {error}") from error


def _path(root: Element) -> TrainPath:
    identifiers, information = _child(root, "Identifiers"), _child(root, "CZPTTInformation")
    parameters = [
        (_text(one, "Name"), one.findtext("{*}Value", ""))
        for one in root.iterfind("{*}NetworkSpecificParameter")
    ]
    original_start = dict(parameters).get("CZOriginalCalendarStartDate")
    original_days = "".join(value for name, value in parameters if name == "CZOriginalCalendarBitmaps")
    return TrainPath(
        id=_path_id(identifiers),
        created=_moment(_text(root, "CZPTTCreation")),
        days=_calendar(information),
        train_id=next(iter(_ids(identifiers, "PlannedTransportIdentifiers", "TR")), None),
        points=[_point(location) for location in information.iterfind("{*}CZPTTLocation")],
        replaces=_ids(identifiers, "RelatedPlannedTransportIdentifiers", "PA"),
        replaced_days=Calendar(date.fromisoformat(original_start[:10]), original_days)
        if original_start
        else None,
    )


def _cancellation(root: Element) -> Cancellation:
    section = root.find(".//{*}CZDeactivatedSection")
    ends = None
    if section is not None:
        ends = (
            _point(_child(section, "StartLocation")).station,
            _point(_child(section, "EndLocation")).station,
        )
    return Cancellation(_path_id(root), _moment(_text(root, "CZPTTCancelation")), _calendar(root), ends)


_POINT_TAGS = [
    f"{{*}}{name}"
    for name in (
        *("CountryCodeISO", "LocationPrimaryCode", "PrimaryLocationName", "LocationSubsidiaryCode"),
        *("Timing", "Time", "Offset", "ResponsibleRU", "TrafficType", "CommercialTrafficType"),
        *("TrainActivityType", "OperationalTrainNumber", "Name", "Value"),
    )
]


def _point(location: Element) -> Point:
    """In one walk over the elements, since a year's timetable has some 280,000 locations."""
    found: dict[str, Any] = {}
    activities = set()
    event = parameter = ""
    for element in location.iter(_POINT_TAGS):
        name, text = _name(element.tag), (element.text or "").strip()
        if name == "Name":
            parameter = text
        elif name == "Value":
            found[parameter] = text or None
        elif name == "Timing":
            event = element.get("TimingQualifierCode", "")
        elif name in ("Time", "Offset"):
            found[event + name] = text
        elif name == "TrainActivityType":
            activities.add(text)
        elif name != "LocationSubsidiaryCode" or element.get("LocationSubsidiaryTypeCode", "1") == "1":
            found[name] = text or None
    if not found.get("LocationPrimaryCode"):
        raise ValueError("a location has no LocationPrimaryCode")
    # Codes are unique within a country only.
    country = (found.get("CountryCodeISO") or "CZ").removeprefix("CZ")
    category = found.get("CommercialTrafficType") or found.get("TrafficType")
    return Point(
        station=country + found["LocationPrimaryCode"].zfill(5),
        name=found.get("PrimaryLocationName"),
        arrival_s=_seconds(found.get("ALATime"), found.get("ALAOffset")),
        departure_s=_seconds(found.get("ALDTime"), found.get("ALDOffset")),
        train_number=found.get("OperationalTrainNumber"),
        line=found.get("CZPassengerServiceNumber"),
        category=category and CATEGORIES.get(category, category),
        operator=found.get("ResponsibleRU"),
        planned_platform=found.get("LocationSubsidiaryCode"),
        passes=activities.isdisjoint(PASSENGER_STOP) or UNPUBLISHED_STOP in activities,
        does_not_wait=DOES_NOT_WAIT in activities,
        goes_on_by_bus=found.get("CZAlternativeTransport") == "1",
    )


@lru_cache(maxsize=1 << 14)
def _seconds(clock: str | None, days: str | None) -> int | None:
    """Every time ends in +01:00, in summer too, so that suffix is left unread."""
    if not clock:
        return None
    found = re.match(r"([01]\d|2[0-3]):([0-5]\d):([0-5]\d)", clock)
    if not found or abs(int(days or 0)) > 9:
        raise ValueError(f"{clock} with the day offset {days} is no time")
    return int(days or 0) * 86400 + int(found[1]) * 3600 + int(found[2]) * 60 + int(found[3])


def _calendar(parent: Element) -> Calendar:
    """Without a bitmap, every day from the start to the end, which defaults to the start."""
    calendar = _child(parent, "PlannedCalendar")
    start = date.fromisoformat(_text(calendar, "StartDateTime")[:10])
    end = calendar.findtext(".//{*}EndDateTime", "").strip()[:10]
    length = (date.fromisoformat(end) - start).days + 1 if end else None
    bitmap = calendar.findtext("{*}BitmapDays", "").strip() or "1" * min(length or 1, 1000)
    if bitmap.strip("01") or length not in (None, len(bitmap)) or not 2000 <= start.year < 2200:
        raise ValueError("BitmapDays does not give a 0 or 1 for each day of the ValidityPeriod")
    return Calendar(start, bitmap)


def _path_id(parent: Element) -> str:
    if ids := _ids(parent, "PlannedTransportIdentifiers", "PA"):
        return ids[0]
    raise ValueError("it has no PA identifier")


def _ids(parent: Element, tag: str, kind: str) -> list[str]:
    return [
        "_".join(_text(found, part) for part in ("Company", "Core", "Variant", "TimetableYear"))
        for found in parent.iter(f"{{*}}{tag}")
        if _text(found, "ObjectType") == kind
    ]


def _moment(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    return moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(ZONE))


def _child(parent: Element, name: str) -> Element:
    for found in parent.iter(f"{{*}}{name}"):
        return found
    raise ValueError(f"it has no {name}")


def _text(parent: Element, name: str) -> str:
    return str(_child(parent, name).text or "").strip()


@lru_cache(maxsize=256)
def _name(tag: str) -> str:
    return tag.rpartition("}")[2]
