"""The two periods that the report compares."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from knockon._warehouse.connection import Connection

# Whole weeks, so that both periods have the same mix of weekdays.
LONGEST_WEEKS = 4


class Periods(NamedTuple):
    """Each as its loaded days. `earlier` may be empty."""

    latest: list[date]
    earlier: list[date]


def read_periods(db: Connection, source: str) -> Periods:
    """Days past the last measured one are a timetable's future, and do not count."""
    query = "select service_date, measured_share > 0 from core.coverage where source = ? order by 1"
    days = db.execute(query, [source]).fetchall()
    measured = [day for day, is_measured in days if is_measured] or [day for day, _ in days]
    return periods_of([day for day, _ in days if measured[0] <= day <= measured[-1]])


def periods_of(days: Sequence[date]) -> Periods:
    """The newest four weeks and the four before them, or halves of shorter records. A gap is stepped over."""
    span = (days[-1] - days[0]).days + 1
    length = timedelta(weeks=min(span // 14, LONGEST_WEEKS)) or timedelta((span + 1) // 2)
    latest = [day for day in days if day > days[-1] - length]
    before = days[: -len(latest)]
    return Periods(latest, [day for day in before if day > before[-1] - length])
