"""Columns of dates and times."""

from datetime import time

import polars as pl

from knockon._ingest.files.tabular import cells
from knockon._ingest.files.tabular.cells import Read
from knockon._ingest.files.tabular.dates import YEARS, DateParser

_ISO = r"^20[0-9]{2}-[0-9]{2}-[0-9]{2}[T ]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](Z|[+-]0[0-9]:00)?$"


def days(column: pl.Series, date_parser: DateParser) -> Read:
    if isinstance(column.dtype, pl.Datetime) and column.dtype.time_zone:
        # 23:00 in UTC may be the midnight that starts the next day.
        return _unless(column.dt.time() != time(0), column.dt.date())
    if column.dtype in (pl.Date, pl.Datetime):
        return _unless(~column.dt.year().is_between(*YEARS), column.dt.date())
    text = date_parser.numerals.as_dates(cells.as_text(column))
    return cells.each_distinct(text, cells.or_empty(date_parser.day), pl.Date)


def readings(column: pl.Series, date_parser: DateParser) -> Read:
    """Each time as `clock`, and its `offset` in seconds where one is given."""
    if isinstance(column.dtype, pl.Datetime):
        clock = column.dt.replace_time_zone(None).dt.cast_time_unit("us")
        offset = (clock.dt.epoch("s") - column.dt.epoch("s")) if column.dtype.time_zone else None
        return _unless(~clock.dt.year().is_between(*YEARS), _paired(clock, pl.lit(offset).cast(pl.Int64)))

    # A month's times in whole minutes repeat dozens of times, so each is read once.
    column = cells.as_text(column)
    distinct = column.unique().drop_nulls()
    places = column.cast(pl.Enum(distinct)).to_physical()
    values, unreadable = _written_readings(date_parser.numerals.as_times(distinct), date_parser)
    return Read(values.gather(places), None if unreadable is None else unreadable.gather(places))


def _written_readings(column: pl.Series, date_parser: DateParser) -> Read:
    text, unreadable = cells.each_distinct(column, cells.or_empty(date_parser.moment), pl.String, _ISO)
    clock = (
        text.str.head(19)
        .str.replace(" ", "T", literal=True)
        .str.to_datetime("%Y-%m-%dT%H:%M:%S", time_unit="us", strict=False)
    )
    if clock.null_count() > text.null_count():
        no_such_day = clock.is_null() & text.is_not_null()
        unreadable = no_such_day if unreadable is None else unreadable | no_such_day
    offset = cells.each_distinct(text.str.slice(19), _offset_s, pl.Int64).values
    return Read(_paired(clock, pl.lit(offset)), unreadable)


def _unless(unreadable: pl.Series, values: pl.Series) -> Read:
    if not unreadable.any():
        return Read(values)
    return Read(pl.select(pl.when(~unreadable).then(values)).to_series(), unreadable)


def _paired(clock: pl.Series, offset: pl.Expr) -> pl.Series:
    return pl.select(pl.when(clock.is_not_null()).then(pl.struct(clock=clock, offset=offset))).to_series()


def _offset_s(text: str) -> int:
    return 0 if text == "Z" else int(f"{text[0]}1") * (int(text[1:3]) * 3600 + int(text[4:]) * 60)
