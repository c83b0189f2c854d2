"""Dates and times that are bare numbers: `0657`, and a spreadsheet's `46091.29`.

One such number could be many things, so its whole column must bear a reading out.
"""

from collections.abc import Callable
from datetime import datetime, timedelta

import polars as pl

SERIAL_ORIGIN = datetime(1899, 12, 30)
SERIAL_DAYS = (32874, 73050)  # 1990 to 2099.
SERIAL_DECIMALS = 5  # With fewer, a time is not exact to the second.
EPOCH_DIGITS = (10, 13)  # Seconds and milliseconds since 1970.

_NUMBER = r"^ *\d{1,13}([.,]\d+|H)? *$"
_CLOCKS = {4: r"^([0-3]\d|4[0-7])[0-5]\d$", 6: r"^([0-3]\d|4[0-7])[0-5]\d[0-5]\d$"}


class Numerals:
    """Spells out the bare numbers of one file. A number that it leaves is rejected by the date parser."""

    def __init__(self) -> None:
        self.notes: dict[str, str] = {}
        self._clock_width: int | None = None
        self._has_serial_times = False

    def as_dates(self, column: pl.Series) -> pl.Series:
        distinct = column.unique().drop_nulls()
        numbers = _numbers(distinct)
        if numbers.is_empty():
            return column
        serials = numbers.filter(_value(numbers).is_between(*SERIAL_DAYS))
        if len(serials) and len(serials) == distinct.str.contains(r"\d").sum():
            return self._from_serials(column, serials)
        self._explain(numbers)
        return column

    def as_times(self, column: pl.Series) -> pl.Series:
        numbers = _numbers(column)
        if numbers.is_empty():
            return column
        values = _value(numbers)
        serials = numbers.filter(values.is_between(*SERIAL_DAYS) | (values < 2))
        self._has_serial_times |= serials.str.contains(rf"[.,]\d{{{SERIAL_DECIMALS - 1},}}[1-9]").any()
        if self._has_serial_times and len(serials):
            return self._from_serials(column, serials)
        wholes = numbers.filter(numbers.str.contains(r"^ *\d{1,6}([.,]0+|H)? *$"))
        if width := self._width_of(wholes.str.extract(r"(\d+)")):
            self._clock_width = width
            return _respelt(column, wholes, lambda text: _clock(text, width))
        self._explain(numbers)
        return column

    def _width_of(self, digits: pl.Series) -> int | None:
        """4 for HHMM and 6 for HHMMSS: by a leading zero, or by every value being such a time."""
        lengths = digits.str.len_chars()
        for width, clock in _CLOCKS.items():
            is_padded = ((lengths == width) & digits.str.starts_with("0")).any()
            is_long_enough = (lengths >= (3 if width == 4 else 6)).any() or self._clock_width == width
            if is_padded or (is_long_enough and digits.str.zfill(width).str.contains(clock).all()):
                return width
        return None

    def _from_serials(self, column: pl.Series, serials: pl.Series) -> pl.Series:
        example = min(serials)
        self.notes.setdefault(
            "serial", f"numbers were read as a spreadsheet's serial dates: {example} is {_serial(example)}"
        )
        return _respelt(column, serials, _serial)

    def _explain(self, numbers: pl.Series) -> None:
        values = _value(numbers)
        if len(serials := numbers.filter(values.is_between(*SERIAL_DAYS) | values.is_between(0, 1, "none"))):
            self.notes.setdefault(
                "rejected serial",
                f"numbers such as {min(serials)} look like a spreadsheet's serial dates, but are rounded or "
                "stand among other dates, and were rejected; format the cells as dates and save again",
            )
        if len(epochs := numbers.filter(numbers.str.len_chars().is_in(EPOCH_DIGITS))):
            self.notes.setdefault(
                "epoch",
                f"numbers such as {min(epochs)} look like time since 1970, and were rejected; a `query` "
                "reads seconds with to_timestamp(x::double); divide milliseconds by 1000 first",
            )


def _numbers(cells: pl.Series) -> pl.Series:
    return cells.filter(cells.str.contains(_NUMBER))


def _value(numbers: pl.Series) -> pl.Series:
    return numbers.str.strip_chars(" H").str.replace(",", ".").cast(pl.Float64, strict=False)


def _respelt(column: pl.Series, cells: pl.Series, spell: Callable[[str], str]) -> pl.Series:
    return column.replace({cell: spell(cell) for cell in cells})


def _serial(text: str) -> str:
    seconds = round(float(text.strip(" H").replace(",", ".")) * 86400)
    if seconds < 2 * 86400:
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(SERIAL_ORIGIN + timedelta(seconds=seconds))


def _clock(text: str, width: int) -> str:
    """A spreadsheet drops the leading zeros. British timetables write H for half a minute more."""
    digits = text.strip(" H").replace(",", ".").partition(".")[0].zfill(width)
    if len(digits) > width:
        return text
    return f"{digits[:2]}:{digits[2:4]}:{digits[4:] or ('30' if 'H' in text else '00')}"
