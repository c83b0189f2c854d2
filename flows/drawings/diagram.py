"""`knockon diagram`: from the user's words to the sheets of a drawing."""

from collections.abc import Sequence
from datetime import date
from difflib import get_close_matches
from pathlib import Path

import polars as pl

from knockon._flows.console import tell
from knockon._flows.drawings.records import Records
from knockon._flows.drawings.ways import stops, way_between
from knockon._flows.errors import RunError, UsageError
from knockon._flows.refresh.study import find_stations, loaded_sources
from knockon._flows.settings.schema import load_settings, parse_hours
from knockon._models.errors import ModelError
from knockon._models.railway.passages import Railway
from knockon._models.records.calls import planned_leaves, planned_time
from knockon._models.records.periods import Period
from knockon._models.stats.groups import as_text
from knockon._report.diagram_page import FORMATS, write_diagram
from knockon._report.drawings.drawing import Drawing
from knockon._report.drawings.platforms import platform_chart
from knockon._report.drawings.time_distance import along, time_distance
from knockon._report.drawings.window import DAY_S, HOUR_S, Window
from knockon._warehouse.connection import Connection, scalar
from knockon._warehouse.home import SIMULATED, Home
from knockon._warehouse.stations import Stations
from knockon._warehouse.store import published

Hours = tuple[int, int] | None


def draw(
    home: Home, asked: Sequence[str], dates: str | None, hours: str | None, source: str | None, output: Path
) -> Path:
    """The way between two stations, or the platforms of one. Without dates, the newest day that it has."""
    if output.suffix.lower() not in FORMATS:
        raise UsageError(f"cannot write {output.name}; end the name in {', '.join(FORMATS)}")
    period, within = _period(dates), None if hours is None else parse_hours(hours)
    settings = load_settings(home.settings)
    with published(home) as db:
        source, stations = _locate(db, asked, source)
        records = Records(db, source, settings)
        days = _days(records, period, stations[0])
        sheets = (_paths if len(stations) == 2 else _platforms)(records, stations, days, within)
        notes = _notes(db, source, days)
    for note in notes:
        tell(note)
    return write_diagram(sheets, output, notes, source == SIMULATED)


def _period(dates: str | None) -> Period | None:
    try:
        return None if dates is None else Period.parse(dates)
    except ModelError as error:
        raise UsageError(f"--date: {error}, or one day as 2025-10-01") from None


def _locate(db: Connection, asked: Sequence[str], source: str | None) -> tuple[str, list[str]]:
    """The one source that has all the asked stations, and their codes."""
    sources = loaded_sources(db)
    if source and source not in sources:
        raise UsageError(f"there is no source {source!r}; loaded are {', '.join(sources) or 'none'}")
    found = {name: find_stations(db, name, asked) for name in ([source] if source else sources)}
    for word in asked:
        if not any(word in codes for codes in found.values()):
            raise no_such_station(db, word, list(found))
    complete = [name for name, codes in found.items() if codes.keys() == set(asked)]
    if not complete:
        raise UsageError(f"no source has both {' and '.join(asked)}, so there is no way between them")
    if len(complete) > 1:
        raise UsageError(f"the sources {', '.join(complete)} all have {' and '.join(asked)}; give --source")
    stations = [found[complete[0]][word] for word in asked]
    if len(set(stations)) < len(stations):
        raise UsageError("the two stations are the same; for its platforms, name it once")
    return complete[0], stations


def no_such_station(db: Connection, word: str, sources: Sequence[str]) -> UsageError:
    known = {
        name.casefold(): name
        for source in sources
        for code, names in Stations(db, source).names.items()
        for name in (code, *names)
    }
    close = sorted(name for name in known if name.startswith(word.casefold()))[:5]
    close = close or get_close_matches(word.casefold(), known, cutoff=0.7)
    advice = f"; did you mean {', '.join(repr(known[name]) for name in close)}?" if close else ""
    return UsageError(f"there is no station {word!r} in {', '.join(sources) or 'the warehouse'}{advice}")


def _days(records: Records, period: Period | None, station: str) -> list[date]:
    if period is None:
        return [records.newest_day(station)]
    if days := [day for day in records.days if day in period]:
        return days
    asked = period.first if period.first == period.last else period
    loaded = Period(records.days[0], records.days[-1])
    raise RunError(f"source {records.source} has no trains on {asked}; its days are {loaded}")


def _paths(records: Records, ends: Sequence[str], days: Sequence[date], hours: Hours) -> list[Drawing]:
    topology, (here, there) = records.topology(days[-1]), map(records.name, ends)
    codes = way_between(topology, *ends)
    if not codes:
        raise RunError(f"there is no way between {here} and {there}: no trains join them around {days[-1]}")
    way = stops(topology, codes, records.names)
    passages = as_text(Railway(topology, (0, 24)).passages(records.calls_along(topology, days, codes)))
    window = _window(along(passages, way).filter("is_shown"), days, hours)
    hindrances = records.hindrances(days, codes)
    sheets = [
        time_distance(f"{here} – {there}", passages, way, sheet, hindrances) for sheet in window.sheets()
    ]
    return _with_trains(sheets, f"no train runs between {here} and {there} on {window}")


def _platforms(
    records: Records, stations: Sequence[str], days: Sequence[date], hours: Hours
) -> list[Drawing]:
    name, calls = (
        records.name(stations[0]),
        as_text(records.calls(days, stations).filter(station=stations[0])),
    )
    window, hindrances = _window(calls, days, hours), records.hindrances(days, stations)
    sheets = [platform_chart(f"Platforms of {name}", calls, sheet, hindrances) for sheet in window.sheets()]
    return _with_trains(sheets, f"no train calls at {name} on {window}")


def _with_trains(sheets: Sequence[Drawing], otherwise: str) -> list[Drawing]:
    if drawn := [sheet for sheet in sheets if sheet.chart]:
        return drawn
    raise RunError(otherwise)


def _window(calls: pl.DataFrame, days: Sequence[date], hours: Hours) -> Window:
    """The asked hours, or else from the days' first train to their last."""
    if hours:
        first, last = hours
        return Window(days, first, last if last > first else last + 24)
    midnight = pl.col("service_date").dt.epoch("s") - pl.col("utc_offset_s")
    last_s = pl.max_horizontal(planned_leaves, "actual_arrival", "actual_departure") - midnight
    span = calls.filter(pl.col("service_date").is_in(days)).select(
        first=(planned_time - midnight).min().clip(-DAY_S, 2 * DAY_S).fill_null(0) // HOUR_S,
        last=last_s.max().clip(-DAY_S, 2 * DAY_S).fill_null(DAY_S - 1) // HOUR_S + 1,
    )
    return Window(days, *span.row(0))


def _notes(db: Connection, source: str, days: Sequence[date]) -> list[str]:
    """What a reader might otherwise take for a day without trouble."""
    asked = "source = ? and service_date in (select unnest(?))"
    notes = []
    if not scalar(db, f"select count(*) from results.hindrances where {asked}", source, days):
        notes.append("No hindrances are marked: no refresh has found any on these days.")
    problems = f"select string_agg(distinct problem, ', ' order by problem) from core.checks where {asked}"
    if found := scalar(db, problems, source, days):
        notes.append(f"Some of these records failed a data check ({found}); see core.checks.")
    return notes
