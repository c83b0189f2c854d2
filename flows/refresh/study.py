"""From the warehouse and a request to the `Study` that the models are given."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from knockon._flows.errors import UsageError
from knockon._flows.settings.schema import Refresh, Settings, parse_hours
from knockon._models.calls import prepare
from knockon._models.errors import ModelError
from knockon._models.parts import spans
from knockon._models.periods import Period, split
from knockon._models.study import Study
from knockon._warehouse.connection import Connection, sql_file
from knockon._warehouse.frames import fetch_frame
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
    db: Connection, source: str, request: Refresh, settings: Settings
) -> tuple[list[date], list[date]]:
    """The training and the test days, without those that failed a data check."""
    query = """select service_date, service_date in (
            select service_date from core.checks where source = $1 and operator is null
        ) from core.coverage where source = $1 order by 1"""
    days = db.execute(query, [source]).fetchall()
    usable = [day for day, is_flagged in days if not is_flagged or settings.rules.trusts(day)]
    if not usable:
        raise ModelError(
            f"every day of source {source} failed a data check (see core.checks). "
            f'To use them anyway, set trusted_days = ["{days[0][0]}..{days[-1][0]}"] under [rules].'
        )
    return split(usable, *(Period.parse(text) if text else None for text in (request.train, request.test)))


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


def load_study(db: Connection, source: str, request: Refresh, settings: Settings) -> Study:
    stations = sorted(set(find_stations(db, source, request.stations).values()))
    if request.stations and not stations:
        raise UsageError(f"source {source} has no station {', '.join(request.stations)}")
    train_days, test_days = study_days(db, source, request, settings)
    hours = parse_hours(request.hours)
    calls = load_calls(db, source, train_days, settings, hours, stations, test_days)
    return Study(calls, train_days, test_days, settings.rules, hours, stations, settings.seed)


def load_calls(
    db: Connection,
    source: str,
    days: list[date],
    settings: Settings,
    hours: tuple[int, int] = (0, 24),
    stations: Sequence[str] = (),
    test_days: Sequence[date] = (),
    calling_at: Sequence[str] = (),
) -> pl.DataFrame:
    """The `days` and the later `test_days`; with `calling_at`, only the whole runs with a row there."""
    query = sql_file(__file__, "calls_for_models").rstrip(";\n")
    if calling_at:
        query = f"""from ({query}) semi join (from core.calls where source = $1
            and service_date in (select unnest($2)) and station in (select unnest($4))
        ) using (service_date, run_id)"""
    counts = "select service_date, count(*) from core.calls where source = ? group by 1"
    sizes = dict(db.execute(counts, [source]).fetchall())

    def fetch(part: list[date]) -> pl.DataFrame:
        trusted = [day for day in part if settings.rules.trusts(day)]
        return fetch_frame(db, query, source, part, trusted, *([list(calling_at)] if calling_at else []))

    train, test = (spans((day, sizes.get(day, 1)) for day in sorted(period)) for period in (days, test_days))
    return prepare(map(fetch, train), map(fetch, test), settings.rules, hours, stations)
