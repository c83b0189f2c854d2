"""Writing the report: the warehouse's tables, with the map and the diagrams that need the railway."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from knockon._flows.drawings.diagram import no_such_station
from knockon._flows.drawings.records import Records
from knockon._flows.drawings.ways import graph_of, stops, way_through
from knockon._flows.refresh.study import find_stations
from knockon._flows.settings.schema import Settings
from knockon._models.railway.passages import Railway
from knockon._models.railway.topology import Topology
from knockon._models.stats.groups import as_text
from knockon._report.datasets import read_map, read_source
from knockon._report.drawings.drawing import Drawing
from knockon._report.drawings.network_map import Network, network_maps
from knockon._report.drawings.platforms import platform_chart
from knockon._report.drawings.time_distance import time_distance
from knockon._report.drawings.window import Window
from knockon._report.page import SourceReport, write_page
from knockon._report.periods import read_periods
from knockon._warehouse.home import Home
from knockon._warehouse.stations import Stations
from knockon._warehouse.store import published


def write_report(
    home: Home, settings: Settings, output: Path | None = None, asked: Sequence[str] = ()
) -> Path:
    """The report of every source. It opens at the first asked station; all of those get a full page."""
    with published(home) as db:
        query = "select source from core.coverage group by 1 order by sum(calls) desc, 1"
        codes = {name: find_stations(db, name, asked) for (name,) in db.execute(query).fetchall()}
        for word in asked:
            if not any(word in found for found in codes.values()):
                raise no_such_station(db, word, list(codes))
        sources = sorted(codes, key=lambda name: [word not in codes[name] for word in asked])
        reports = [_source_report(Records(db, name, settings), [*codes[name].values()]) for name in sources]
    return write_page(reports, output or home.report)


def _source_report(records: Records, asked: Sequence[str]) -> SourceReport:
    db, source = records.db, records.source
    periods = read_periods(db, source)
    data = read_source(db, source, periods, [*asked, *_in_settings(records)])
    topology = records.topology(periods.latest[-1])
    days = f"{periods.latest[0]} to {periods.latest[-1]}"
    maps = network_maps(Network(graph_of(topology), topology.ways), *read_map(db, source), days)
    diagrams = {sheet["station"]: _diagrams(records, topology, sheet) for sheet in data["sheets"].records}
    return SourceReport(source, data, maps, diagrams, next(iter(asked), None))


def _in_settings(records: Records) -> list[str]:
    """The settings serve all sources, so a station that this one lacks is no error."""
    if not (words := records.settings.report.stations):
        return []
    stations = Stations(records.db, records.source)
    return [code for word in words for code in stations.find(word)]


def _diagrams(records: Records, topology: Topology, sheet: dict[str, Any]) -> list[Drawing]:
    """Of the sheet's hour and the one before it, in which the delays built up."""
    station, name = sheet["station"], records.name(sheet["station"])
    window = Window([date.fromisoformat(sheet["service_date"])], sheet["hour"] - 1, sheet["hour"] + 1)
    when = "at its worst hour" if sheet["is_hindered"] else "at a busy hour"
    way = way_through(topology, station, sheet["toward"])
    calls = records.calls_along(topology, window.days, [station, *way])
    hindrances = records.hindrances(window.days, [station, *way])
    platforms = platform_chart(
        f"Platforms of {name}", as_text(calls.filter(station=station)), window, hindrances
    )
    if not way:
        return [platforms]
    passages, along = as_text(Railway(topology, (0, 24)).passages(calls)), stops(topology, way, records.names)
    return [time_distance(f"Through {name} {when}", passages, along, window, hindrances), platforms]
