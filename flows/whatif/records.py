"""Which records a what-if replays."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from knockon._flows.errors import UsageError
from knockon._flows.refresh.calls import load_calls
from knockon._flows.refresh.selection import choose_sources
from knockon._flows.refresh.study import find_stations, study_days
from knockon._flows.settings.schema import Refresh, Settings
from knockon._models.connection.options import Options as Transfers
from knockon._models.knock_on.summaries import LEARNT, unpacked
from knockon._models.periods import Period
from knockon._models.study import Study
from knockon._models.summaries import Summaries
from knockon._warehouse.connection import Connection

# From fewer days, the dependencies between trains are learnt poorly, so the nearest days are read as well.
FEWEST_DAYS_READ = 15
# What a refresh learnt is used if it has seen every kind of day.
FEWEST_DAYS_LEARNT = 7


def the_source(db: Connection, asked: str | None, settings: Settings, stations: Sequence[str] = ()) -> str:
    sources = choose_sources(db, asked, stations, settings.joins)
    if len(sources) > 1:
        raise UsageError(f"say which source to replay; loaded are {', '.join(sources)}")
    return sources[0]


def transfers(settings: Settings) -> Transfers:
    return Transfers.model_validate(settings.options("connection"))


def station_code(db: Connection, source: str, word: str) -> str:
    """The word itself if the source has no such station, since another timetable may."""
    return find_stations(db, source, [word]).get(word, word)


def load_days(
    db: Connection, source: str, asked: str | None, settings: Settings, summaries: Summaries | None = None
) -> tuple[Study, list[date]]:
    """A study, and those of its days that are to be replayed.

    It learns from all its days, unless the summaries hold what the latest refresh learnt about them.
    """
    usable, latest = _usable_days(db, source, settings), _latest_period(db, source)
    period = Period.parse(asked) if asked else latest or _default_period(db, source, settings)
    days = [day for day in usable if day in period]
    if not days:
        raise UsageError(
            f"source {source} has no usable records in {period}; it has some for {usable[0]}..{usable[-1]}"
        )
    if latest and summaries and (kept := summaries.get(LEARNT)):
        learnt, made_from = unpacked(kept, settings.rules)
        if len(learnt.days) >= FEWEST_DAYS_LEARNT and all(day in latest for day in (*learnt.days, *days)):
            study = Study(
                load_calls(db, source, days, settings), days, [], settings.rules, seed=settings.seed
            )
            return replace(study, summaries=summaries, learnt_before=(learnt, made_from)), days
    nearest = sorted(usable, key=lambda day: max(days[0] - day, day - days[-1]))
    read = sorted({*days, *nearest[:FEWEST_DAYS_READ]})
    return Study(load_calls(db, source, read, settings), read, [], settings.rules, seed=settings.seed), days


def _usable_days(db: Connection, source: str, settings: Settings) -> list[date]:
    everything = Refresh(train=str(Period(date.min, date.max)))
    return study_days(db, source, everything, settings)[0]


def _latest_period(db: Connection, source: str) -> Period | None:
    """That of the latest refresh."""
    query = """select train_from, coalesce(test_to, train_to) from meta.runs
        where source = ? order by refresh_id desc limit 1"""
    latest = db.execute(query, [source]).fetchall()
    return Period(*latest[0]) if latest else None


def _default_period(db: Connection, source: str, settings: Settings) -> Period:
    """The one that a refresh would take."""
    train_days, test_days = study_days(db, source, settings.refresh, settings)
    return Period(train_days[0], max(train_days + test_days))
