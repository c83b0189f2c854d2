"""Which records a what-if replays."""

from collections.abc import Sequence
from datetime import date

from knockon._flows.errors import UsageError
from knockon._flows.refresh.cache import StageCache
from knockon._flows.refresh.calls import load_calls
from knockon._flows.refresh.runner import Runner
from knockon._flows.refresh.selection import choose_sources
from knockon._flows.refresh.stages import LEARN, with_blame
from knockon._flows.refresh.study import find_stations, study_days, study_of
from knockon._flows.settings.schema import Refresh, Settings
from knockon._models.hindrance.attribute.knock_on import BlamedStudy
from knockon._models.papers.connection.options import Options as Transfers
from knockon._models.records.periods import Period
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
    db: Connection, source: str, asked: str | None, settings: Settings, cache: StageCache
) -> tuple[BlamedStudy, list[date]]:
    """A study with its hindrances, and those of its days that are to be replayed.

    It learns from all its days, unless the cache holds what the latest refresh learnt about them.
    """
    days, latest = days_asked(db, source, asked, settings), _latest_period(db, source)
    if latest and (kept := cache.latest(LEARN)):
        learnt_days = kept[1].days
        if len(learnt_days) >= FEWEST_DAYS_LEARNT and all(day in latest for day in (*learnt_days, *days)):
            study = study_of(load_calls(db, source, days, settings), days, [], settings)
            return with_blame(study, Runner(study.calls, cache), kept), days
    return learnt_on(db, source, days, settings), days


def learnt_on(
    db: Connection, source: str, days: Sequence[date], settings: Settings, kept_back_from: date = date.max
) -> BlamedStudy:
    """A study of these days and the nearest others, which learns from those before `kept_back_from`."""
    nearest = sorted(_usable_days(db, source, settings), key=lambda day: max(days[0] - day, day - days[-1]))
    read = sorted({*days, *nearest[:FEWEST_DAYS_READ]})
    earlier = [day for day in read if day < kept_back_from]
    calls = load_calls(db, source, read, settings)
    study = study_of(calls, earlier, read[len(earlier) :], settings)
    return with_blame(study, Runner(calls))


def days_asked(db: Connection, source: str, asked: str | None, settings: Settings) -> list[date]:
    usable, latest = _usable_days(db, source, settings), _latest_period(db, source)
    period = Period.parse(asked) if asked else latest or _default_period(db, source, settings)
    days = [day for day in usable if day in period]
    if not days:
        raise UsageError(
            f"source {source} has no usable records in {period}; it has some for {usable[0]}..{usable[-1]}"
        )
    return days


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
