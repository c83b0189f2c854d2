"""How old a source's data is."""

from dataclasses import dataclass
from datetime import date

from knockon._flows.settings.addresses import period_of
from knockon._flows.settings.schema import Settings
from knockon._flows.settings.sources import Source
from knockon._warehouse.connection import Connection, scalar
from knockon._warehouse.home import SIMULATED

# By how often the feed publishes a file: one period, and some time for the publisher.
LIMIT_DAYS = {"date": 3, "month": 45, "year": 410}


@dataclass(frozen=True)
class Freshness:
    source: str
    age_days: int | None
    """Of the newest day; empty where nothing is loaded."""
    limit_days: int
    """0 for none."""

    @property
    def is_stale(self) -> bool:
        return bool(self.limit_days) and (self.age_days is None or self.age_days > self.limit_days)

    def __str__(self) -> str:
        if self.age_days is None:
            return "no calls are loaded"
        limit = f"the limit is {self.limit_days}" if self.limit_days else "it has no limit"
        age = f"{abs(self.age_days):,} day{'' if abs(self.age_days) == 1 else 's'}"
        return f"its newest usable day is {age} {'old' if self.age_days >= 0 else 'ahead'}, and {limit}"


def freshness(db: Connection, name: str, settings: Settings, today: date) -> Freshness:
    """The age of the newest day with actual times that passed the checks, or else of the next best."""
    query = """
        with days as (
            select service_date, measured_share > 0 or forecast_share > 0 as has_run, service_date not in (
                select service_date from core.checks where source = $1 and operator is null
            ) as is_sound
            from core.coverage where source = $1
        )
        select coalesce(
            max(service_date) filter (has_run and is_sound), max(service_date) filter (has_run),
            max(service_date)
        ) from days"""
    newest = scalar(db, query, name)
    return Freshness(name, (today - newest).days if newest else None, _limit_days(db, name, settings))


def _limit_days(db: Connection, name: str, settings: Settings) -> int:
    source = settings.sources.get(name, Source())
    if source.stale_after_days is not None:
        return source.stale_after_days
    query = "select list(distinct format) from core.loads where source = ? and status = 'loaded'"
    formats = set(scalar(db, query, name) or ())
    if name == SIMULATED or formats == {"stations"}:
        return 0
    if (join := settings.joins.get(name)) and join.delays not in settings.joins:
        return _limit_days(db, join.delays, settings)
    return LIMIT_DAYS[period_of(source.url) or ("month" if "rdt" in formats else "date")]
