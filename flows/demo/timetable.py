"""The demo's services, read from timetable.toml and laid out over a day."""

import tomllib
from collections import Counter
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

FIRST_MINUTE, LAST_MINUTE = 7 * 60, 19 * 60


@dataclass(frozen=True, eq=False)
class Stop:
    station: str
    arrival_s: int
    departure_s: int
    platform: str | None
    is_passed: bool


@dataclass(frozen=True)
class Train:
    """One train's work on one day. After `turns_at` it runs back under the next number."""

    region: str
    line: int
    number: int
    kind: str
    late_s: float
    stops: list[Stop]
    turns_at: str | None = None
    waits: dict[str, list[int]] = field(default_factory=dict)


def _stop(text: str, offset_min: int) -> Stop:
    station, minutes, *platform = text.strip("()").split()
    arrival, _, departure = minutes.partition("-")
    times = (60 * (offset_min + int(minute)) for minute in (arrival, departure or arrival))
    return Stop(station, next(times), next(times), platform[0] if platform else None, text.startswith("("))


def read_timetable() -> dict[str, Any]:
    return tomllib.loads((files("knockon._flows.demo") / "timetable.toml").read_text(encoding="utf-8"))


def trains_of_day(is_sunday: bool) -> list[Train]:
    """A line's first service has odd numbers and its second even ones. Sundays are hourly at most."""
    trains, services_seen = [], Counter[int]()
    for region, content in read_timetable().items():
        for service in content.get("services", []):
            every_min, calls = service.pop("every_min", 30), service.pop("calls")
            services_seen[service["line"]] += 1
            for offset in range(FIRST_MINUTE, LAST_MINUTE, max(every_min, 60) if is_sunday else every_min):
                number = service["line"] + offset // 30 * 2 + services_seen[service["line"]]
                trains.append(
                    Train(region, number=number, stops=[_stop(c, offset) for c in calls], **service)
                )
    return trains
