"""Reading codes, numbers and flags from a column of text.

Each distinct value is read once, in Python. A value that cannot be read is never guessed at.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from typing import Any, NamedTuple

import polars as pl

from knockon._ingest.errors import IngestError

# How R, pandas, databases and spreadsheets write an empty cell. `NA` is also Nieuw Amsterdam.
_EMPTY = {"", "nan", "NaN", "NaT", "null", "NULL", "None", "<NA>", "#N/A", "N/A", "n/a", "\\N"}
_NO_VALUE = {"NA", "-", "–"}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0_]+[!?]|#{3,}")
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\0\ufeff\u200b\u200e\u200f")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([ ,.'])\d{3}(\1\d{3})*")
_ROUND = re.compile(r"[1-9]\d{0,2}[.,]000")
_DECIMAL = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
# Most codes and names are plainly fine as they are: digits, or Latin words with nothing around them.
_TIDY = r"^[0-9][0-9A-Za-z_-]*$|^[A-Za-zÀ-ž]([ -~À-ž]*[!-~À-ž])?$"
_FLAGS = {
    **dict.fromkeys(
        ["true", "t", "1", "1.0", "1,0", "yes", "y", "waar", "ja", "wahr", "pravda", "ano"], True
    ),
    **dict.fromkeys(["false", "f", "0", "0.0", "0,0", "no", "n", "onwaar", "nee", "falsch", "nein"], False),
    **dict.fromkeys(["nepravda", "ne"], False),
}


class Read(NamedTuple):
    values: pl.Series
    unreadable: pl.Series | None = None
    """True at each cell that held something else; None if no cell did."""


def as_text(column: pl.Series) -> pl.Series:
    """A typed column of Parquet or JSON, spelt so that the same rules read it."""
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Duration):
        raise IngestError(f"its column {column.name} holds values of the type {column.dtype}")
    try:
        text = column.cast(pl.String)
    except pl.exceptions.ComputeError:
        raise IngestError(f"its column {column.name} holds bytes that are no UTF-8 text") from None
    # A fourth decimal keeps 1.234 from being taken for thousands.
    return text.str.replace(r"\.\d{3}$", "${0}0") if column.dtype.is_numeric() else text


def each_distinct(cells: pl.Series, read: Callable[[str], Any], dtype: Any, plain: str | None = None) -> Read:
    """`read` raises ValueError for what it cannot read. Text that matches `plain` stays as it is."""
    distinct = cells.unique().drop_nulls()
    if plain:
        distinct = distinct.filter(~distinct.str.contains(plain) | distinct.is_in([*_EMPTY, "NA"]))
        if distinct.is_empty():
            return Read(cells)
    values, unreadable = {}, []
    for cell in distinct:
        try:
            text = tidy(cell)
            values[cell] = None if text in _EMPTY else read(text)
        except (ValueError, OverflowError):
            values[cell] = None
            unreadable.append(cell)
    if dtype == pl.String:
        changed = {cell: value for cell, value in values.items() if cell != value}
        result = cells.replace(changed) if changed else cells
    else:
        result = cells.replace_strict(
            list(values), pl.Series(list(values.values()), dtype=dtype), default=None
        )
    return Read(result.cast(dtype), cells.is_in(unreadable) if unreadable else None)


@lru_cache(maxsize=1 << 16)
def tidy(cell: str) -> str:
    return (
        cell.strip(" \t\n\0")
        if cell.isascii()
        else unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()
    )


def trimmed(cells: pl.Series) -> pl.Series:
    """Without the spaces around them, and empty where they only say so."""
    cells = cells.str.strip_chars(" \t\n\0\xa0\ufeff\u200b")
    return cells.set(cells.is_in(_EMPTY).fill_null(False), None)


def or_empty(read: Callable[[str], Any]) -> Callable[[str], Any]:
    """For values in which `NA` and a dash can only mean that there is none."""
    return lambda text: None if text in _NO_VALUE else read(unicodedata.normalize("NFKC", text))


def texts(cells: pl.Series) -> Read:
    return each_distinct(cells, lambda text: None if text == "NA" else text, pl.String, _TIDY)


def codes(cells: pl.Series) -> Read:
    read = _code_reader(cells)
    return each_distinct(cells, lambda text: None if text == "NA" else read(text), pl.String, _TIDY)


def stations(cells: pl.Series) -> Read:
    return each_distinct(cells, _code_reader(cells), pl.String, _TIDY)


def _code_reader(cells: pl.Series) -> Callable[[str], str]:
    """3.000 is 3 beside 6040.000, and 3000 beside 1.816 or 547."""

    @cache
    def has(pattern: str) -> bool:
        others = (cell for cell in map(tidy, cells.unique().drop_nulls()) if not _ROUND.fullmatch(cell))
        return any(re.fullmatch(pattern, cell) for cell in others)

    def read(text: str) -> str:
        if not _ROUND.fullmatch(text):
            return _code(text)
        has_decimals = has(r"(0|\d{4,})[.,]000")
        if has_decimals == has(rf"\d+|{_THOUSANDS.pattern}"):
            raise ValueError(text)
        return text[:-4] if has_decimals else _code(text)

    return read


def _code(text: str) -> str:
    """As given, unless a spreadsheet or pandas has taken it for a number."""
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError(text)
    spelt = unicodedata.normalize("NFKC", text)
    if _THOUSANDS.fullmatch(spelt):
        return re.sub(r"\D", "", spelt)
    if found := re.fullmatch(r"(\d+)([.,]0+)?", spelt):
        return found[1]
    if re.fullmatch(r"\d[.,]\d+[eE][+-]?\d+", spelt):
        value = float(spelt.replace(",", "."))
        # Excel shows long numbers so, without their last digits.
        if value >= 1e7 or not value.is_integer():
            raise ValueError(text)
        return str(int(value))
    return text


def flags(cells: pl.Series) -> Read:
    is_true = cells == "true"
    if (is_true | (cells == "false")).all():
        return Read(is_true)
    return each_distinct(cells, or_empty(_flag), pl.Boolean)


def _flag(text: str) -> bool:
    if text.casefold() not in _FLAGS:
        raise ValueError(text)
    return _FLAGS[text.casefold()]


def wholes(cells: pl.Series) -> Read:
    numbers = cells.cast(pl.Int64, strict=False)
    if numbers.null_count() == cells.null_count():
        return Read(numbers)
    marks = decimal_marks(cells.unique().drop_nulls())
    return each_distinct(cells, or_empty(lambda text: _whole(text, marks)), pl.Int64)


def _whole(text: str, decimal_marks: str) -> int:
    """1,441 has one reading as a whole number, where 1,000 has two."""
    if _THOUSANDS.fullmatch(text) and not decimal_marks and not text.endswith("000"):
        text = re.sub("[ ,.']", "", text)
    value = number(text, decimal_marks)
    if not value.is_integer() or abs(value) > 2**53:
        raise ValueError(text)
    return int(value)


def numbers(cells: pl.Series) -> Read:
    marks = decimal_marks(cells.unique().drop_nulls())
    return each_distinct(cells, or_empty(lambda text: number(text, marks)), pl.Float64)


def decimal_marks(column: Iterable[str]) -> str:
    """The point or comma that a column shows to be its decimal mark, which settles what 1.234 means."""
    certain = [
        cell for cell in map(tidy, column) if _DECIMAL.fullmatch(cell) and not _THOUSANDS.fullmatch(cell)
    ]
    return "".join(mark for mark in ".," if any(mark in cell for cell in certain))


def number(text: str, decimal_marks: str) -> float:
    text = text.replace("−", "-")
    grouped = _THOUSANDS.match(text)
    if grouped and grouped[1] not in decimal_marks:
        is_ambiguous = (
            grouped[1] in ".," and not grouped[2] and grouped.end() == len(text) and not decimal_marks
        )
        if is_ambiguous:
            raise ValueError(text)
        if not text[grouped.end() :][:1].isalnum():
            text = text.replace(grouped[1], "")
    if not _DECIMAL.fullmatch(text):
        raise ValueError(text)
    return float(text.replace(",", "."))


def with_integer(rows: pl.DataFrame, name: str, value: pl.Expr) -> pl.DataFrame:
    """Add a column of the warehouse's whole numbers, and reject the rows whose value does not fit."""
    fitted = value.cast(pl.Int32, strict=False)
    too_large = pl.when(value.is_not_null() & fitted.is_null()).then(pl.lit(f"{name} is out of range"))
    return rows.with_columns(fitted.alias(name), reason=pl.coalesce("reason", too_large))
