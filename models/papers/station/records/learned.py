"""Stations put together from the streams in the calls and the routes in the settings."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import polars as pl

from knockon._models.papers.station.options import Options, RouteRule
from knockon._models.papers.station.records.paper_layouts import LAYOUT, entry_tracks
from knockon._models.papers.station.theory.layout import Line, Routing, Station
from knockon._models.records.calls import Rules

Stream = dict[str, Any]


@dataclass(frozen=True)
class Learned:
    code: str
    streams: list[Stream]
    """Those with a route, one for each line of the `station`."""
    rules: list[RouteRule | None]
    """For each stream the settings' route; without one its platform is its route."""
    clearance_s: int

    @property
    def has_layout(self) -> bool:
        return any(self.rules)

    @property
    def layout(self) -> str:
        """Where the routes come from."""
        if self.has_layout:
            return "settings"
        return LAYOUT if any(stream.get("entry") for stream in self.streams) else "platforms"

    def station(self) -> Station:
        lines = [_line(str(n), *line) for n, line in enumerate(zip(self.streams, self.rules, strict=True))]
        return Station(line=lines, clearance_min=self.clearance_s / 60)


def learned_stations(streams: pl.DataFrame, options: Options, rules: Rules) -> Iterator[Learned]:
    """The stations that have a train with a route. A stream's `used` platforms become its `others`."""
    for code, rows in groupby(streams.iter_rows(named=True), key=lambda row: str(row["station"])):
        layout = [rule for rule in options.routes if rule.station.casefold() == code.casefold()]
        matched = [(stream, _best_match(stream, layout)) for stream in rows]
        routed = [(stream, rule) for stream, rule in matched if rule or stream["route"]]
        for stream, rule in routed:
            is_movable = not rule and stream["trains"] >= options.least_uses
            used = stream.get("used") if is_movable else None
            stream["others"] = [other for other in used or [] if other["route"] != stream["route"]]
            if options.paper_layouts and not layout:
                for way in (stream, *stream["others"]):
                    way["entry"] = entry_tracks(code, stream["neighbour"], way["platform"])
        if any(stream["per_hour"] for stream, _ in routed):
            yield Learned(code, [pair[0] for pair in routed], [pair[1] for pair in routed], rules.clearance_s)


def _best_match(stream: Stream, layout: list[RouteRule]) -> RouteRule | None:
    """The rule that names most about the stream; of equals the first."""
    best, most = None, -1
    for rule in layout:
        platform = rule.platform and rule.platform.lower().replace(" ", "")
        given = {"line": rule.line, "direction": rule.direction, "platform": platform}
        agrees = [stream[key] == value for key, value in given.items() if value is not None]
        if all(agrees) and len(agrees) > most:
            best, most = rule, len(agrees)
    return best


def _line(name: str, stream: Stream, rule: RouteRule | None) -> Line:
    if rule:
        routing = rule.model_dump(include=set(Routing.model_fields))
    else:
        routing = _on_platform(stream) | {"alternatives": [_on_platform(way) for way in stream["others"]]}
    return Line(name=name, per_hour=stream["per_hour"], handling_min=stream["handling_s"] / 60, **routing)


def _on_platform(platform: Stream) -> dict[str, Any]:
    route = platform["route"]
    return {"route": [*platform.get("entry", []), *route], "stands_on": route if len(route) > 1 else []}
