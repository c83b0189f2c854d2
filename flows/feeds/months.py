"""Which months of a monthly archive to pull."""

import re
from collections.abc import Collection, Iterable
from datetime import date

from knockon._flows.errors import UsageError


def parse_month(text: str) -> str:
    if not re.fullmatch(r"(19|20)[0-9]{2}-(0[1-9]|1[0-2])", text):
        raise UsageError(f"{text!r} is no month; write it as 2025-10")
    return text


def parse_months(texts: Iterable[str]) -> list[str]:
    """Months and inclusive ranges such as `2025-01..2025-06`, as single months in order."""
    months = set()
    for text in texts:
        first, dots, last = text.partition("..")
        month, end = parse_month(first), parse_month(last if dots else first)
        if end < month:
            raise UsageError(f"the range {text} ends before it begins")
        while month <= end:
            months.add(month)
            month = shifted(month, 1)
    return sorted(months)


def shifted(month: str, by: int) -> str:
    year, index = divmod(int(month[:4]) * 12 + int(month[5:]) - 1 + by, 12)
    return f"{year}-{index + 1:02}"


def due_months(loaded: Collection[str], today: date) -> list[str]:
    """The ended months missing since the first that was loaded, and the last one, which may be corrected."""
    newest = shifted(f"{today:%Y-%m}", -1)
    month, due = min(loaded, default=newest), []
    while month < newest:
        if month not in loaded:
            due.append(month)
        month = shifted(month, 1)
    return [*due, newest]
