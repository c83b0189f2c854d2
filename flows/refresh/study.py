"""From the warehouse and a request to the `Study` that the models are given."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import polars as pl

from knockon._flows.errors import UsageError
from knockon._flows.refresh.calls import load_calls
from knockon._flows.settings.schema import Refresh, Settings, parse_hours
from knockon._models.errors import ModelError
from knockon._models.records.periods import Period, split
from knockon._models.study import Study
from knockon._warehouse.connection import Connection
from knockon._warehouse.stations import Stations


def loaded_sources(db: Connection) -> list[str]:
    return [name for (name,) in db.execute("select distinct source from core.coverage order by 1").fetchall()]


def find_stations(db: Connection, source: str, asked: Sequence[str]) -> dict[str, str]:
    """The code of each asked station that the source has, by code or by name, in any case."""
    if not asked:
        return {}
    stations = Stations(db, source)
    found = {word: stations.find(word) for word in asked}
    for word, codes in found.items():
        if len(codes) > 1:
            raise UsageError(f"{word!r} names several stations; give one of the codes {', '.join(codes)}")
    return {word: codes[0] for word, codes in found.items() if codes}


def study_days(
    db: Connection, source: str, request: Refresh, settings: Settings, until: date = date.max
) -> tuple[list[date], list[date]]:
    """The training and the test days, without those that failed a data check."""
    query = """select service_date, service_date in (
            select service_date from core.checks where source = $1 and operator is null
        ) from core.coverage where source = $1 and service_date <= $2 order by 1"""
    days = db.execute(query, [source, until]).fetchall()
    if not days:
        raise ModelError(f"source {source} has no calls")
    usable = [day for day, is_flagged in days if not is_flagged or settings.rules.trusts(day)]
    if not usable:
        raise ModelError(
            f"every day of source {source} failed a data check (see core.checks). "
            f'To use them anyway, set trusted_days = ["{days[0][0]}..{days[-1][0]}"] under [rules].'
        )
    train, test = (Period.parse(text) if text else None for text in (request.train, request.test))
    return split(usable, train, test)


def count_days_left_out(
    db: Connection, source: str, request: Refresh, train_days: Sequence[date], test_days: Sequence[date]
) -> int:
    """The days that failed a data check, in the asked test period or else after the training days."""
    query = """select distinct service_date from core.checks
        where source = ? and operator is null and service_date > ?"""
    flagged = {day for (day,) in db.execute(query, [source, train_days[-1]]).fetchall()} - set(test_days)
    if request.test:
        return sum(day in Period.parse(request.test) for day in flagged)
    return sum(not request.train or day not in Period.parse(request.train) for day in flagged)


def load_study(
    db: Connection,
    source: str,
    request: Refresh,
    settings: Settings,
    days: tuple[Sequence[date], Sequence[date]] | None = None,
) -> Study:
    """`days` are the training and the test days, if they have been chosen already."""
    stations = sorted(set(find_stations(db, source, request.stations).values()))
    if request.stations and not stations:
        raise UsageError(f"source {source} has no station {', '.join(request.stations)}")
    train_days, test_days = days or study_days(db, source, request, settings)
    hours = parse_hours(request.hours)
    calls = load_calls(db, source, train_days, settings, hours, stations, test_days)
    return study_of(calls, train_days, test_days, settings, hours=hours, stations=stations)


def study_of(
    calls: pl.DataFrame,
    train_days: Sequence[date],
    test_days: Sequence[date],
    settings: Settings,
    **scope: Any,
) -> Study:
    """`scope` may give the `hours` and the `stations`."""
    shared: dict[str, Any] = {"seed": settings.seed, "transfer_min": settings.transfer_min}
    return Study.of(calls, train_days, test_days, settings.rules, **shared, **scope)
