"""GTFS-Realtime trip updates, with OVapi's extensions for train numbers and tracks."""

import re
from collections import Counter
from collections.abc import Callable
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import polars as pl
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError
from google.transit import gtfs_realtime_pb2 as realtime

from knockon._ingest.errors import IngestError
from knockon._ingest.files import archives
from knockon._ingest.readers.batch import RecordBuffer

SCHEMA = {
    **{"service_date": pl.Date, "trip_id": pl.String, "train_number": pl.String, "route_id": pl.String},
    **{"added": pl.Boolean, "replacement": pl.Boolean, "copy_of": pl.String, "all_zero": pl.Boolean},
    **{"reported_at": pl.Int64, "moment": pl.Int64},
    **{"stop_id": pl.String, "stop_sequence": pl.Int64, "visit": pl.Int32, "station": pl.String},
    **{"planned_platform": pl.String, "actual_platform": pl.String, "cancelled": pl.Boolean},
    **{"assigned_stop_id": pl.String, "event": pl.String, "uncertain": pl.Boolean, "planned": pl.Int64},
    **{"actual": pl.Int64, "delay_s": pl.Int64},
}
# Values of TripDescriptor.ScheduleRelationship.
ADDED, CANCELLED = {1, 2, 6, 8}, {3, 7}
REPLACEMENT, DUPLICATED = 5, 6
SKIPPED, NO_DATA = 1, 2
EVENTS = ("arrival", "departure")
REPEAT_WITHIN_S = 3600  # An identical update further apart may be about another day's run.
LATEST = datetime(2200, 1, 1, tzinfo=UTC).timestamp()


def _ovapi_extension(pool: Any, name: str, extends: str, fields: str) -> Any:
    """OVapi adds a message of strings as field 1003."""
    kinds = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name=f"ovapi_{name}", dependency=[realtime.DESCRIPTOR.name])
    message = file.message_type.add(name=f"Ovapi{name}")
    for number, field in enumerate(fields.split(), 1):
        message.field.add(name=field, number=number, type=kinds.TYPE_STRING, label=kinds.LABEL_OPTIONAL)
    extension = file.extension.add(name=f"ovapi_{name}", number=1003, label=kinds.LABEL_OPTIONAL)
    extension.type, extension.type_name = kinds.TYPE_MESSAGE, f".Ovapi{name}"
    extension.extendee = f".transit_realtime.{extends}"
    pool.Add(file)
    message_factory.GetMessageClassesForFiles([file.name], pool)
    return pool.FindExtensionByName(extension.name)


_POOL = descriptor_pool.Default()
OVAPI_TRIP = _ovapi_extension(_POOL, "Trip", "TripDescriptor", "realtime_trip_id trip_short_name")
OVAPI_STOP = _ovapi_extension(
    _POOL, "Stop", "TripUpdate.StopTimeUpdate", "stop_headsign scheduled_track actual_track station_id"
)


def is_snapshot(start: bytes) -> bool:
    """A feed message opens with its header, and that with the version."""
    return bool(re.match(rb"\n.{1,2}\n[\x01-\x08][12]", start, re.DOTALL))


def parse(content: bytes) -> Any:
    try:
        return realtime.FeedMessage.FromString(content)
    except DecodeError as error:
        raise IngestError("the GTFS-Realtime message is damaged or cut short") from error


class Snapshots:
    """Reads snapshots newest first, and skips a trip update that is the same as in a later snapshot."""

    def __init__(
        self, buffer: RecordBuffer, other_modes: Callable[[date], tuple[set[str], set[str]]]
    ) -> None:
        self.buffer, self.other_modes = buffer, other_modes
        self.seen: dict[str, tuple[bytes, int]] = {}

    def read(self, path: Path) -> None:
        for member in archives.members(path):
            snapshot = parse(member.read())
            taken = _time(snapshot.header.timestamp)
            trips, routes = self.other_modes(datetime.fromtimestamp(taken, UTC).date()) if taken else ((), ())
            entities = (one for one in snapshot.entity if one.HasField("trip_update") and not one.is_deleted)
            updates = [entity.trip_update for entity in entities]
            copies = [update for update in updates if update.trip.schedule_relationship == DUPLICATED]
            for update in updates:
                if update.trip.trip_id in trips or update.trip.route_id in routes:
                    continue
                if any(_is_sent_again_as(update, copy) for copy in copies):
                    self.buffer.repeat(_records(update))
                else:
                    self._read_once(update, taken)

    def _read_once(self, update: Any, taken: int | None) -> None:
        content = update.SerializePartialToString()
        before, then = self.seen.get(update.trip.trip_id, (None, 0))
        if taken and content == before and 0 <= then - taken < REPEAT_WITHIN_S:
            self.buffer.repeat(_records(update))
        else:
            self.seen[update.trip.trip_id] = content, taken or 0
            _read_update(update, _time(update.timestamp) or taken, self.buffer)


def _records(update: Any) -> int:
    return len(update.stop_time_update) + update.HasField("delay") or 1


def _is_sent_again_as(update: Any, copy: Any) -> bool:
    """A producer may send one extra train as ADDED and as DUPLICATED, under the original's id or its own."""
    trip, properties = update.trip, copy.trip_properties
    if trip.schedule_relationship not in ADDED - {DUPLICATED} or not trip.trip_id:
        return False
    starts = (_start(trip), _start(properties)), (trip.start_date, properties.start_date)
    starts_alike = all(own == other for own, other in starts if own and other)
    return bool(trip.trip_id == properties.trip_id or (trip.trip_id == copy.trip.trip_id and starts_alike))


def _time(seconds: int) -> int | None:
    return seconds if 0 < seconds < LATEST else None


def _text(value: str | bytes) -> str | None:
    """The library hands over bytes where a string is not UTF-8."""
    return (value if isinstance(value, str) else value.decode(errors="replace")).strip() or None


def _start(trip: Any) -> str:
    """What tells the runs of a repeated trip apart. Only the static feed knows which trips are such."""
    found = re.fullmatch(r"(\d\d?):(\d\d:\d\d)", _text(trip.start_time) or "")
    return f"@{found[1].zfill(2)}:{found[2]}" if found else ""


def _train_number(update: Any) -> str | None:
    ovapi = update.trip.Extensions[OVAPI_TRIP]
    in_id = re.search(r"IFF:\w+:(\d+)$", f"{update.trip.trip_id} {ovapi.realtime_trip_id}".strip())
    name = _text(ovapi.trip_short_name) or _text(update.trip_properties.trip_short_name)
    return re.sub(r"^\D+ (\d+)$", r"\1", name) if name else in_id[1] if in_id else None


def _read_update(update: Any, reported_at: int | None, buffer: RecordBuffer) -> None:
    trip, stops, copy = update.trip, update.stop_time_update, update.trip_properties
    kind, number = trip.schedule_relationship, _train_number(update)
    copy_of = _text(trip.trip_id) if kind == DUPLICATED and _start(copy) else None
    trip_id = _text(copy.trip_id) or (copy_of and f"{copy_of}+{_start(copy)[1:]}") or _text(trip.trip_id)
    trip_id = trip_id or _text(trip.Extensions[OVAPI_TRIP].realtime_trip_id) or number
    events = [getattr(stop, name) for stop in stops for name in EVENTS if stop.HasField(name)]
    first_time = next(filter(None, (_time(event.time) or _scheduled(event) for event in events)), None)
    start_date = _text(copy.start_date) or _text(trip.start_date)
    try:
        day = date.fromisoformat(start_date) if start_date else None
    except ValueError:
        return buffer.reject("unreadable start date", str(update))
    if not trip_id or not (day or first_time or reported_at):
        return buffer.reject("no service date" if trip_id else "no trip id", str(update))

    # Older feeds say REPLACEMENT and give delays alone, which only the timetable can place.
    is_replacement = kind == REPLACEMENT and bool(first_time)
    is_all_zero = not first_time and len(stops) > 1 and all(event.delay == 0 for event in events)
    head = (
        *(day, trip_id + _start(copy if copy_of else trip), number, _text(trip.route_id)),
        *(kind in ADDED, is_replacement, copy_of, is_all_zero, reported_at, first_time or reported_at),
    )
    if kind in CANCELLED:
        buffer.add([head + _whole_trip(update)])
        return buffer.repeat(max(len(stops) - 1, 0))
    visits: Counter[str] = Counter()
    for stop in stops:
        visits[stop.stop_id] += 1
        buffer.add(head + row for row in _events(stop, visits[stop.stop_id]))
    if not stops or update.HasField("delay"):
        buffer.add([head + _whole_trip(update)])
    return None


def _whole_trip(update: Any) -> tuple:
    is_cancelled = update.trip.schedule_relationship in CANCELLED
    delay_s = update.delay if update.HasField("delay") else None
    return None, None, 1, None, None, None, is_cancelled, None, "trip", False, None, None, delay_s


def _scheduled(event: Any) -> int | None:
    return _time(event.scheduled_time)


def _events(stop: Any, visit: int) -> list[tuple]:
    """An event that is left out follows the one before it; one that is given without a value is unknown."""
    ovapi = stop.Extensions[OVAPI_STOP]
    sequence = stop.stop_sequence if stop.HasField("stop_sequence") else None
    place = (
        *(_text(stop.stop_id), sequence, visit if sequence is None else 1, _text(ovapi.station_id.upper())),
        *(_text(ovapi.scheduled_track), _text(ovapi.actual_track), stop.schedule_relationship == SKIPPED),
        _text(stop.stop_time_properties.assigned_stop_id),
    )
    given = [name for name in EVENTS if stop.HasField(name)]
    rows = []
    for name in EVENTS if not given or stop.schedule_relationship else given:
        event = getattr(stop, name)
        planned, time = _scheduled(event), _time(event.time)
        delay_s = time - planned if time and planned else event.delay if event.HasField("delay") else None
        outcome = (None, None) if stop.schedule_relationship == NO_DATA else (time, delay_s)
        rows.append((*place, name, event.uncertainty > 0, planned, *outcome))
    return rows
