"""Which months of a monthly archive to pull."""

import re
from collections.abc import Collection
from datetime import date

from flows.errors import UsageError


def parse_month(text: str) -> str:
    if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", text):
        raise UsageError(f"{text!r} is no month; write it as 2025-10")
    return text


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
