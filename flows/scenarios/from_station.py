"""Turning a station's latest refresh into a scenario file."""

import json
import re
from collections import Counter
from typing import Any

import tomli_w

from knockon._flows.errors import RunError, UsageError
from knockon._flows.refresh.study import find_stations, loaded_sources
from knockon._models.papers.station.records.paper_layouts import LAYOUT
from knockon._warehouse.connection import Connection
from knockon._warehouse.frames import fetch_frame
from knockon._warehouse.home import SIMULATED, Home
from knockon._warehouse.store import published

Row = dict[str, Any]

# Without platforms there is no layout to learn, but the rates are still a start for one.
WITHOUT_PLATFORMS = """
    select line, direction, null as platform, '{"route": ["unknown"]}' as routing, per_hour,
        coalesce(handling_s, $3) as handling_s, handling_s is null or handling_assumed as handling_assumed
    from params.lines where source = $1 and station = $2 and per_hour > 0 order by line, direction"""
LATEST_REFRESH = """
    select * from meta.runs where source = $1 and 'station' in families
    and (scope = 'all' or $2 in string_split(scope, ', ')) order by refresh_id desc limit 1"""


def station_scenario(home: Home, asked: str, source: str | None = None) -> str:
    with published(home) as db:
        source, station = _locate(db, asked, source)
        refreshes = fetch_frame(db, LATEST_REFRESH, source, station).to_dicts()
        if not refreshes:
            raise RunError(f"{station} has not been modelled yet. Run `knockon refresh --source {source}`.")
        rules = json.loads(refreshes[0]["settings"])["rules"]
        query = (
            "from results.station_lines where source = ? and station = ? order by line, direction, platform"
        )
        lines = fetch_frame(db, query, source, station).to_dicts()
        query = "select layout from results.stations where source = ? and station = ?"
        [layout] = db.execute(query, [source, station]).fetchone() or [None]
        lines = lines or fetch_frame(db, WITHOUT_PLATFORMS, source, station, rules["stand_in_s"]).to_dicts()
    if not lines:
        raise RunError(f"{station} had no trains in the days and hours of the latest refresh of {source}.")
    lines.sort(key=lambda line: -line["per_hour"])
    top = [
        *map(_comment, _about(station, refreshes[0], layout)),
        'kind = "station"',
        f"clearance_min = {_number(rules['clearance_s'] / 60)}  # assumed: clearance_s under [rules]",
    ]
    return "\n\n".join(["\n".join(top), *map(_line_table, _names(lines), lines)]) + "\n"


def _locate(db: Connection, asked: str, source: str | None) -> tuple[str, str]:
    sources = loaded_sources(db)
    if source and source not in sources:
        raise UsageError(f"there is no source {source!r}; loaded are {', '.join(sources) or 'none'}")
    searched = [source] if source else sources
    found = [(name, code) for name in searched for code in find_stations(db, name, [asked]).values()]
    if not found:
        raise UsageError(f"there is no station {asked!r} in {', '.join(searched) or 'the warehouse'}")
    if len(found) > 1:
        raise UsageError(f"{asked} is in the sources {', '.join(dict(found))}; choose one with --source")
    return found[0]


def _about(station: str, refresh: Row, layout: str | None) -> list[str]:
    days = f"{refresh['train_from']}..{refresh['test_to'] or refresh['train_to']}"
    routes = {
        "platforms": "Assumed: a route is only its platform. Add the entry tracks that lines share.",
        "settings": "Routes come from the settings; a line without one there holds only its platform.",
        LAYOUT: f"Assumed: the entry tracks are still those of {LAYOUT}.",
        None: "Assumed: no platforms are known here, so all lines share one track. Put in their routes.",
    }
    about = [
        f"{station} in source {refresh['source']}, {days}, hours {refresh['hours']}.",
        "Rates and handling times are measured, unless a comment says otherwise.",
        routes[layout],
        "Alternatives are those in the settings, or else the other platforms on which the line was seen.",
        "The loss model lets trains come at random. Compare variants with it; it overstates real conflicts.",
    ]
    simulated = ["Simulated: these figures come from the demo's made-up records, not from real trains."]
    return simulated + about if refresh["source"] == SIMULATED else about


def _names(lines: list[Row]) -> list[str]:
    """Line and direction, with the platform where a line has several, and a number if still not unique."""
    plain = [" ".join(filter(None, [line["line"], line["direction"]])) or "line" for line in lines]
    shared = Counter(plain)
    names: list[str] = []
    for name, line in zip(plain, lines, strict=True):
        name += f" on {line['platform']}" if shared[name] > 1 and line["platform"] else ""
        names.append(f"{name} ({len(names) + 1})" if name in names else name)
    return names


def _line_table(name: str, line: Row) -> str:
    remark = "  # assumed: nothing was measured" if line["handling_assumed"] else ""
    rows = [
        "[[line]]",
        f"name = {_value(name)}",
        f"per_hour = {_number(line['per_hour'])}",
        f"handling_min = {_number(line['handling_s'] / 60)}{remark}",
        *(f"{key} = {_value(value)}" for key, value in json.loads(line["routing"]).items()),
    ]
    return "\n".join(rows)


def _value(value: Any) -> str:
    """TOML on one line, which is easier to edit than the library's one item per line."""
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        pairs = ", ".join(f"{key} = {_value(item)}" for key, item in value.items())
        return _value(value["route"]) if len(value) == 1 else f"{{ {pairs} }}"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").strip()


def _number(value: float) -> str:
    return f"{value:.6g}"


def _comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text)
