"""Recognising a table by its header, and staging its rows."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from pathlib import Path

import polars as pl

from knockon._ingest import staging
from knockon._ingest.files.tabular import (
    cells,
    delimited,
    json_document,
    json_lines,
    parquet,
    service_dates,
    text,
    times,
    workbook,
)
from knockon._ingest.files.tabular.ahead import prefetch
from knockon._ingest.files.tabular.cells import Read
from knockon._ingest.files.tabular.clock import Clock
from knockon._ingest.files.tabular.dates import DateParser
from knockon._ingest.files.tabular.layout import Chunk, Kind, Layout, key
from knockon._ingest.formats import ReadOptions
from knockon._warehouse.connection import Connection, run_file

# DuckDB appends several times faster in whole row groups.
STAGED_AT_ONCE = 480_000

_TEMPORAL = ("date", "date or time", "time")
_READERS = {
    "text": cells.texts,
    "code": cells.codes,
    "station": cells.stations,
    "whole": cells.wholes,
    "number": cells.numbers,
    "flag": cells.flags,
}


def has_headers(path: Path, headers: Iterable[str], at_least: int) -> bool:
    wanted = set(map(key, headers))
    return any(len(wanted.intersection(map(key, row))) >= at_least for row in first_rows(path))


def header_cells(path: Path) -> list[str]:
    """The first row that is about as wide as any; a title above it is narrower."""
    rows = [[cell for cell in row if cell.strip()] for row in first_rows(path)]
    widest = max(map(len, rows), default=0)
    return next((row for row in rows if len(row) >= max(widest - 1, min(widest, 2))), [])


def first_rows(path: Path) -> list[list[str]]:
    """The rows among which the header must be."""
    status = path.stat()
    return _first_rows(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=1)
def _first_rows(path: Path, *_version: int) -> list[list[str]]:
    """Cached, because each reader in turn asks about the same file."""
    if parquet.is_parquet(path):
        return [parquet.headers(path)]
    if workbook.is_workbook(path):
        return workbook.first_rows(path)
    start = text.preview(path)
    return [json_lines.first_keys(start)] if json_lines.is_json_lines(start) else delimited.first_rows(start)


def chunks(path: Path, layout: Layout, encoding: str | None = None) -> Iterator[Chunk]:
    if parquet.is_parquet(path):
        return parquet.chunks(path, layout)
    if workbook.is_workbook(path):
        return workbook.chunks(path, layout)
    if layout.takes_nested and json_document.is_document(path):
        return iter([json_lines.chunk_of_values(json_document.records(path, encoding), layout)])
    container = json_lines if json_lines.is_json_lines(text.preview(path)) else delimited
    return container.chunks(text.blocks(path, encoding), layout)


class Table:
    """A file, or the chunks of a query's result, read by a layout."""

    def __init__(
        self,
        source: Path | Callable[[], Iterator[Chunk]],
        layout: Layout,
        options: ReadOptions,
        local_zone: str | None = None,
    ) -> None:
        self._layout = layout
        self._chunks = (
            partial(chunks, source, layout, options.encoding) if isinstance(source, Path) else source
        )
        self._date_parser = DateParser(options.date_order, self._every_date)
        self._clock = Clock(options.timezone, local_zone)
        self._has_dates = self._dates_are_times = False
        self._near_misses: dict[str, None] = {}

    def stage(self, db: Connection, convert: Callable[[pl.DataFrame], pl.DataFrame]) -> list[str]:
        """Stage every row, and give the notes for the user.

        `convert` gets some rows with the layout's columns typed, `row`, `reason` and `utc_offset_s`.
        It returns the same rows in the staged shape.
        """
        waiting: list[pl.DataFrame] = []
        for rows, content in prefetch(self.rows()):
            waiting.append(with_content(convert(self._clock.place(rows)), content))
            if sum(map(len, waiting)) >= STAGED_AT_ONCE:
                _stage_all(db, waiting)
        _stage_all(db, waiting)
        notes = self.notes()
        if self._clock.has_undated and not self._dates_are_times:
            db.execute("set timezone = ?", [self._clock.zone or "UTC"])
            [(moved,)] = run_file(db, __file__, "past_midnight").fetchall()
            db.execute("set timezone = 'UTC'")
            if moved:
                notes.append(f"{moved:,} calls without a date were put after midnight, to follow their run")
        if self._dates_are_times or not self._has_dates:
            notes += service_dates.derive(db, was_given=self._has_dates)
        return notes

    def rows(self) -> Iterator[tuple[pl.DataFrame, Callable[[pl.Series], pl.Series]]]:
        """Typed rows, and the way to their content by `row`. Empty rows are left out and not counted."""
        done = 0
        for chunk in prefetch(self._chunks()):
            self._near_misses |= dict.fromkeys(self._layout.near_misses(chunk.headers))
            rows = self._typed(chunk.cells)
            held = rows.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
            if not held.all():
                doubtful = (~held).arg_true()
                held.scatter(doubtful, chunk.content(doubtful).str.contains(r"\w"))
            rows = rows.filter(held).with_row_index("row", done + 1).cast({"row": pl.Int64})
            if rows.height:
                yield rows, partial(_content, chunk, held, done)
            done += rows.height

    def notes(self) -> list[str]:
        notes = [*self._near_misses, *self._date_parser.numerals.notes.values()]
        if self._date_parser.short_year:
            notes.append(
                f"dates such as {self._date_parser.short_year} are ambiguous and were rejected; "
                "name their order with --date-order dmy or --date-order mdy"
            )
        if self._clock.repeated:
            notes.append(
                f"{self._clock.repeated:,} times without an offset lie in the hour that repeats "
                "when summer time ends; each was read as summer time unless its train would go back in time"
            )
        return notes

    def _typed(self, given: pl.DataFrame) -> pl.DataFrame:
        """The columns that the file has, and the reason why a row cannot be used."""
        reasons = [pl.col("reason") if "reason" in given.columns else pl.lit(None, pl.String)]
        typed = {}
        # Some lines of JSON may lack a key that others have.
        lacking = [group[0] for group in self._layout.required if not set(group) & set(given.columns)]
        given = given.with_columns(pl.lit(None, pl.String).alias(name) for name in lacking)
        self._has_dates |= "service_date" in given.columns
        for name, column in self._layout.columns.items():
            if name in given.columns:
                typed[name], unreadable = self._read(given, name, column.kind)
                if unreadable is not None:
                    reasons.append(pl.when(unreadable).then(pl.lit(f"unreadable {column.header}")))
        return given.with_columns(**typed, reason=pl.coalesce(reasons))

    def _read(self, given: pl.DataFrame, name: str, kind: Kind) -> Read:
        column = given[name]
        if kind == "date or time":
            self._dates_are_times |= service_dates.are_times_of_calls(given, self._date_parser)
            if self._dates_are_times:
                return service_dates.days_of(column, self._date_parser)
        if kind in ("date", "date or time"):
            return times.days(column, self._date_parser)
        if kind == "time":
            return times.readings(column, self._date_parser)
        return _READERS[kind](cells.as_text(column))

    def _every_date(self) -> Iterator[str]:
        names = [name for name, column in self._layout.columns.items() if column.kind in _TEMPORAL]
        for chunk in self._chunks():
            for column in (chunk.cells[name] for name in names if name in chunk.cells.columns):
                yield from map(cells.tidy, cells.as_text(column).unique().drop_nulls())


def _content(chunk: Chunk, held: pl.Series, done: int, rows: pl.Series) -> pl.Series:
    return chunk.content(held.arg_true().gather(rows - done - 1))


def _stage_all(db: Connection, waiting: list[pl.DataFrame]) -> None:
    if waiting:
        staging.stage(db, pl.concat(waiting, how="diagonal_relaxed", rechunk=True))
    waiting.clear()


def with_content(rows: pl.DataFrame, content: Callable[[pl.Series], pl.Series]) -> pl.DataFrame:
    """A rejected row is staged with all that the file held for it."""
    rejected = rows["reason"].is_not_null().arg_true()
    if len(rejected):
        held = pl.Series("content", dtype=pl.String).extend_constant(None, rows.height)
        rows = rows.with_columns(held.scatter(rejected, content(rows["row"].gather(rejected))))
    return rows
