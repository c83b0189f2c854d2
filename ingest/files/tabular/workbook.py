"""xlsx. Every sheet that has the layout's header is read, so a sheet per month is one table."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import closing
from functools import reduce
from pathlib import Path

import fastexcel
import polars as pl

from knockon._ingest.errors import IngestError
from knockon._ingest.files import archives, limits
from knockon._ingest.files.limits import LimitError
from knockon._ingest.files.tabular.layout import HEADER_ROWS, Chunk, Layout, chunk_of

_COLUMN = re.compile(rb'c r="([A-Z]{1,7})')
_ROW = re.compile(rb'row r="(\d{1,12})')


def is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def first_rows(path: Path) -> list[list[str]]:
    return [row for sheet in _sheets(path, HEADER_ROWS) for row in _top(sheet)]


def chunks(path: Path, layout: Layout) -> Iterator[Chunk]:
    tables = []
    for sheet in _sheets(path):
        at = layout.header_row(top := _top(sheet))
        tables.append((top[at], sheet.slice(at + 1)))
    best = max((headers for headers, _ in tables), key=layout.hits, default=[])
    layout.check(best)
    for headers, sheet in tables:
        if layout.hits(headers) * 2 > layout.hits(best):
            layout.check(headers)
            yield chunk_of(_with_clock_times(sheet), headers, layout)


def _top(sheet: pl.DataFrame) -> list[list[str]]:
    return [[cell or "" for cell in row] for row in sheet.head(HEADER_ROWS).iter_rows()]


def _sheets(path: Path, rows: int | None = None) -> list[pl.DataFrame]:
    _check_size(path)
    try:
        book = fastexcel.read_excel(path.read_bytes())
        sheets = [
            book.load_sheet(name, header_row=None, n_rows=rows, dtypes="string") for name in book.sheet_names
        ]
        return [sheet.to_polars() for sheet in sheets if sheet.height]
    except fastexcel.FastExcelError as error:
        raise IngestError(f"the workbook is damaged ({str(error).splitlines()[0]})") from error


def _with_clock_times(sheet: pl.DataFrame) -> pl.DataFrame:
    """A cell that holds a time of day, or one such as 24:10, comes on the days from which Excel counts."""
    cell = pl.all().str
    next_day = (cell.slice(11, 2).cast(pl.Int32, strict=False) + 24).cast(pl.String) + cell.slice(13)
    return sheet.select(
        pl.when(cell.starts_with("1900-01-01 "))
        .then(next_day)
        .otherwise(cell.strip_prefix("1899-12-31 "))
        .name.keep()
    )


def _check_size(path: Path) -> None:
    """A sheet is held as a full rectangle, so one cell in a far corner could take all memory."""
    unpacked = 0
    with closing(archives.members(path)) as members:
        for member in members:
            width = height = 0
            while block := member.stream.read(4 * limits.MB):
                unpacked += len(block)
                if unpacked > limits.WORKBOOK_BYTES:
                    raise LimitError(
                        f"it unpacks to over {limits.size(limits.WORKBOOK_BYTES)}, a workbook's limit"
                    )
                for letters in set(_COLUMN.findall(block)):
                    width = max(width, reduce(lambda number, letter: number * 26 + letter - 64, letters, 0))
                height = max([height, *map(int, _ROW.findall(block))])
            if width * height > limits.WORKBOOK_CELLS:
                raise LimitError(f"a sheet spans more cells than the limit of {limits.WORKBOOK_CELLS:,}")
