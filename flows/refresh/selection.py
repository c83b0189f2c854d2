"""What a refresh is asked to cover, checked against what each source has."""

from collections.abc import Mapping, Sequence

from knockon._flows.console import tell
from knockon._flows.errors import RunError, UsageError
from knockon._flows.refresh.study import find_stations, loaded_sources
from knockon._flows.settings.joins import Join
from knockon._flows.settings.schema import Refresh, parse_hours
from knockon._models import registry
from knockon._models.errors import ModelError
from knockon._models.records.periods import Period
from knockon._warehouse.connection import Connection


def check_request(request: Refresh) -> None:
    """The checks that need no warehouse."""
    parse_hours(request.hours)
    for name in request.models:
        if name not in registry.FAMILIES:
            raise UsageError(f"there is no model {name!r}; choose from {', '.join([*registry.FAMILIES][1:])}")
    try:
        train, test = (None if text is None else Period.parse(text) for text in (request.train, request.test))
    except ModelError as error:
        raise UsageError(str(error)) from None
    if train and test and test.first <= train.last:
        raise UsageError(f"the test period {test} must begin after the training period {train} has ended")


def families(request: Refresh) -> list[str]:
    """The estimates are always included, so that `params` shows what the models were given."""
    asked = ("estimate", *(request.models or registry.FAMILIES))
    return [name for name in registry.FAMILIES if name in asked]


def choose_sources(
    db: Connection, source: str | None, stations: Sequence[str], joins: Mapping[str, Join]
) -> list[str]:
    """The asked source or all, without those that have none of the asked stations.

    A timetable that feeds a join has no running of its own to estimate from, and counts only if asked for.
    """
    loaded = loaded_sources(db)
    if not loaded:
        raise RunError("No calls are loaded yet. Use `knockon ingest PATH`, `knockon run` or `knockon demo`.")
    if source is not None and source not in loaded:
        raise UsageError(f"there is no source {source!r}; loaded are {', '.join(loaded)}")
    timetables = {join.timetable for name, join in joins.items() if name in loaded}
    asked = [source] if source else [name for name in loaded if name not in timetables]
    if not stations:
        return asked
    found = {name: find_stations(db, name, stations) for name in asked}
    if unknown := [word for word in stations if not any(word in codes for codes in found.values())]:
        raise UsageError(
            f"there is no station {', '.join(map(repr, unknown))} in {', '.join(asked)}; "
            'list them with: knockon sql "select distinct source, station from core.calls"'
        )
    for name in asked:
        if not found[name]:
            tell(f"Source {name} is skipped: it has no station {', '.join(stations)}.")
    return [name for name in asked if found[name]]
