"""Which days, months or years of an archive a night should ask for.

The functions return one list per file: the periods to try in turn, until one is published.
"""

import calendar
from collections.abc import Collection, Sequence
from datetime import date, timedelta

from knockon._flows.feeds.months import due_months, shifted
from knockon._ingest.formats import parse_dates

# A day that was not published is asked for again on this many nights.
RETRY_DAYS = 31
# A pulled timetable is expanded this far back, for delays and changes that come in late.
TIMETABLE_DAYS = 7

Choices = list[list[str]]


def days_from(first: date, last: date) -> list[str]:
    return [str(first + timedelta(step)) for step in range((last - first).days + 1)]


def days_of(month: str) -> list[str]:
    following = date.fromisoformat(f"{shifted(month, 1)}-01")
    return days_from(date.fromisoformat(f"{month}-01"), following - timedelta(1))


def days(pulled: Collection[str], months: Sequence[str], backfill: str | None, today: date) -> Choices:
    yesterday = today - timedelta(1)
    if months:
        return [[day] for month in months for day in days_of(month) if day < str(today)]
    earlier = {day for day in _backfill(backfill) if day < str(today)} - set(pulled)
    if not (followed := {date.fromisoformat(day) for day in set(pulled) - set(_backfill(backfill))}):
        return [[day] for day in sorted(earlier | {str(yesterday - timedelta(1)), str(yesterday)})]
    # Every day of an outage, recent holes, and once more the last day, which may have been pulled unfinished.
    first = max(min(followed), min(max(followed), today - timedelta(RETRY_DAYS)))
    missing = set(days_from(first, yesterday)) - set(pulled)
    return [[day] for day in sorted(earlier | missing | {str(min(max(followed), yesterday))})]


def months(had: Collection[str], asked: Sequence[str], backfill: str | None, today: date) -> Choices:
    if asked:
        return [[month] for month in asked]
    this = f"{today:%Y-%m}"
    span = {day[:7] for day in _backfill(backfill) if day[:7] < this}
    earlier = span - set(had)
    if followed := set(had) - span:
        *missing, newest_month = due_months(followed, today)
        return [[month] for month in sorted(earlier | (set(missing) - set(had)) | {newest_month})]
    # The first run takes the newest month there is; the last one may not have appeared yet.
    newest = [shifted(this, -1), shifted(this, -2)]
    return [[month] for month in sorted(earlier - {newest[0]})] + [newest]


def years(had: Collection[str], months: Sequence[str], backfill: str | None, today: date) -> Choices:
    if months:
        return [[year] for year in sorted({month[:4] for month in months})]
    this, last = str(today.year), str(today.year - 1)
    earlier = {day[:4] for day in _backfill(backfill) if day[:4] < this} - set(had)
    if last in had and this not in had:
        earlier.add(last)  # It may have grown since it was pulled.
    return [[year] for year in sorted(earlier)] + [[this] if last in earlier else [this, last]]


def timetable_days(last_loaded: date | None, months: Sequence[str], today: date) -> tuple[date, date]:
    """Never past today: days that have not been run would become the test period."""
    if months:
        return date.fromisoformat(f"{min(months)}-01"), date.fromisoformat(days_of(max(months))[-1])
    return min(last_loaded or today, today - timedelta(TIMETABLE_DAYS)), today


def timetable_years(first: date, last: date) -> dict[int, tuple[date, date]]:
    """A period's part in each timetable year, which begins after the second Saturday of December."""
    parts: dict[int, tuple[date, date]] = {}
    for day in map(date.fromisoformat, days_from(first, last)):
        eighth = date(day.year, 12, 8)
        second_saturday = eighth + timedelta((calendar.SATURDAY - eighth.weekday()) % 7)
        year = day.year + (day > second_saturday)
        parts[year] = parts.get(year, (day, day))[0], day
    return parts


def _backfill(text: str | None) -> list[str]:
    return days_from(*parse_dates(text)) if text else []
