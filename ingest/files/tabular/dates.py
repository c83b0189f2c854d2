"""Dates and times as people write them, converted to ISO 8601."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import product

from knockon._ingest.errors import IngestError
from knockon._ingest.files.tabular.numerals import Numerals

# A time of day without a date is put on this day, until its row's service date is known.
NO_DATE = date(1000, 1, 1)

# Databases write 1900-01-01 or 9999-12-31 for a time that they do not have.
YEARS = (1971, 2199)
ADVICE = "name the order with --date-order dmy or --date-order mdy"

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)(?!\d)")
_PACKED = re.compile(r"(\d{8})[T_ ]?(\d\d)(\d\d)(\d\d)?(?=$|Z|[+-])")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d:])")
_MONTH_NAME = re.compile(r"(\d\d?)\.?[ /-]?([A-Za-z]{3})[A-Za-z]*\.?[ /-]?(\d{4}|\d\d)(?!\d)")
_MONTH_FIRST = re.compile(r"([A-Za-z]{3})[A-Za-z]*\.? (\d\d?),? (\d{4})")
_CLOCK = re.compile(
    r"(\d\d?)[:h](\d\d)(?::(\d\d)([.,]\d+)?)? ?(AM|PM)? ?"
    r"(?:(Z|UTC|GMT)|(?:UTC|GMT)?([+-])(\d\d)(?::?(\d\d))?)?",
    re.IGNORECASE,
)


class DateParser:
    """Reads the dates of one file, all with the same order of day and month."""

    def __init__(self, order: str | None, every_date: Callable[[], Iterable[str]]) -> None:
        self._order_is_given = order is not None
        self._order = order
        self._every_date = every_date
        self.numerals = Numerals()
        self.short_year: str | None = None
        """A date that was refused for its year of two digits."""

    def day(self, text: str) -> date:
        """A date, which may be written with a time as long as no offset can shift it."""
        day, rest = self._split(text)
        after, offset = _clock(rest) if rest else (timedelta(0), "")
        if day == NO_DATE or (after and offset):
            raise ValueError(text)
        return day

    def moment(self, text: str) -> str:
        """As 2025-10-26T08:57:00, followed by +01:00 where an offset is written."""
        day, rest = self._split(text)
        after, offset = _clock(rest)
        return (datetime.combine(day, time()) + after).isoformat() + offset

    def _split(self, text: str) -> tuple[date, str]:
        if found := _PACKED.match(text):
            text = f"{found[1]}T{found[2]}:{found[3]}:{found[4] or '00'}{text[found.end() :]}"
        if (found := _YEAR_FIRST.match(text)) and (found[2] or found.end() == 8):
            day = date(int(found[1]), int(found[3]), int(found[4]))
        elif found := _MONTH_NAME.match(text):
            day = date(_year(found[3]), _MONTHS.index(found[2].lower()) + 1, int(found[1]))
        elif found := _MONTH_FIRST.match(text):
            day = date(int(found[3]), _MONTHS.index(found[1].lower()) + 1, int(found[2]))
        elif found := _YEAR_LAST.match(text):
            # 01-02-03 could also start with the year.
            if len(found[4]) == 2 and found[2] != "." and not self._order_is_given:
                self.short_year = text
                raise ValueError(text)
            self._order = self._order or _order_of(self._every_date())
            day = _in_order(found, self._order)
        else:
            return NO_DATE, text
        if not YEARS[0] <= day.year <= YEARS[1]:
            raise ValueError(text)
        rest = text[found.end() :].lstrip("Tt ,:")
        return day, f"{rest[:2]}:{rest[2:]}" if len(rest) == 4 and rest.isdigit() else rest


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)


def _in_order(found: re.Match[str], order: str) -> date:
    day, month = (found[1], found[3]) if order == "dmy" else (found[3], found[1])
    return date(_year(found[4]), int(month), int(day))


def _clock(text: str) -> tuple[timedelta, str]:
    """Time since midnight, which timetables let run past 24:00, and the offset."""
    found = _CLOCK.fullmatch(text)
    if not found:
        raise ValueError(text)
    hours, minutes, seconds = (int(part or 0) for part in found.group(1, 2, 3))
    if hours >= (13 if found[5] else 48) or minutes >= 60 or seconds >= 60:
        raise ValueError(text)
    if int(found[8] or 0) > 14 or int(found[9] or 0) >= 60:
        raise ValueError(text)
    if found[5]:
        hours = hours % 12 + (12 if found[5].upper() == "PM" else 0)
    fraction = float((found[4] or "0").replace(",", "."))
    offset = "+00:00" if found[6] else f"{found[7]}{found[8]}:{found[9] or '00'}" if found[7] else ""
    return timedelta(hours=hours, minutes=minutes, seconds=seconds + int(fraction + 0.5)), offset


def _order_of(texts: Iterable[str]) -> str:
    """dmy or mdy, from every date of a file: by a day past 12, by points, or by its ISO dates."""
    written: dict[str, re.Match[str]] = {}
    iso = set()
    for text in texts:
        if found := _YEAR_LAST.match(text):
            written[found[0]] = found
        with suppress(ValueError):
            iso.add(date.fromisoformat(text[:10]))
    readings: dict[str, dict[str, date]] = {"dmy": {}, "mdy": {}}
    for text, order in product(written, readings):
        with suppress(ValueError):
            readings[order][text] = _in_order(written[text], order)

    dmy, mdy = readings.values()
    only_dmy, only_mdy = sorted(dmy.keys() - mdy.keys()), sorted(mdy.keys() - dmy.keys())
    if only_dmy and only_mdy:
        raise IngestError(
            f"it has both the day first ({only_dmy[0]}) and the month first ({only_mdy[0]}); {ADVICE}"
        )
    if only_mdy:
        return "mdy"
    unsure = sorted(text for text in dmy if "." not in text and dmy[text] != mdy.get(text))
    if only_dmy or not unsure:
        return "dmy"
    nearby = iso | {day - timedelta(1) for day in iso}
    agreeing = [order for order, days in readings.items() if set(days.values()) <= nearby]
    if len(agreeing) == 1:
        return agreeing[0]
    raise IngestError(
        f"its dates are ambiguous: {unsure[0]} is {dmy[unsure[0]]} with the day first and {mdy[unsure[0]]} "
        f"with the month first; {ADVICE}"
    )
