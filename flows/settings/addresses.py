"""The dates in a source's address: `{date}`, `{month}`, `{year}`, and patterns such as `{YYYYMM}`."""

import re
from typing import Literal

Period = Literal["date", "month", "year"]

PLACEHOLDER = re.compile(r"\{([\w:%./-]*)\}")
NAMED = {"date": "YYYY-MM-DD", "month": "YYYY-MM", "year": "YYYY"}
OTHERS = ["kind", "key"]
# Where each part of a pattern stands in an ISO date.
_PARTS = {"YYYY": slice(0, 4), "YY": slice(2, 4), "MM": slice(5, 7), "DD": slice(8, 10)}
_PART = "|".join(_PARTS)


def _pattern(name: str) -> str | None:
    pattern = NAMED.get(name, name)
    return pattern if re.fullmatch(rf"({_PART})([-_./]?({_PART}))*", pattern) else None


def _parts(url: str) -> set[str]:
    return {part for name in PLACEHOLDER.findall(url) for part in re.findall(_PART, _pattern(name) or "")}


def check_placeholders(url: str) -> None:
    for name in PLACEHOLDER.findall(url):
        if name not in OTHERS and not _pattern(name):
            choices = ", ".join(f"{{{known}}}" for known in [*NAMED, *OTHERS])
            raise ValueError(
                f"there is no placeholder {{{name}}}; choose from {choices}, "
                "or write a date pattern such as {YYYYMM} or {DD.MM.YYYY}"
            )
    parts = _parts(url)
    if ("DD" in parts and "MM" not in parts) or (parts and not parts & {"YYYY", "YY"}):
        raise ValueError("a date pattern with DD needs MM too, and one with MM needs YYYY or YY")


def period_of(url: str | None) -> Period | None:
    """What one file at the address covers, going by the finest part of a date that it holds."""
    parts = _parts(url or "")
    return "date" if "DD" in parts else "month" if "MM" in parts else "year" if parts else None


def dated(url: str, period: str) -> str:
    """The address of a period, which is written as 2026-03-10, 2026-03 or 2026."""

    def written(found: re.Match[str]) -> str:
        pattern = _pattern(found[1])
        return re.sub(_PART, lambda part: period[_PARTS[part[0]]], pattern) if pattern else found[0]

    return PLACEHOLDER.sub(written, url)
