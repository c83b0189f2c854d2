"""A small table with any headers, as a list of rows: the data files of a scenario."""

import re
from contextlib import suppress
from functools import partial
from pathlib import Path

import polars as pl

from knockon._ingest.errors import IngestError
from knockon._ingest.files.tabular import cells
from knockon._ingest.files.tabular.dates import DateParser
from knockon._ingest.files.tabular.layout import Column, Layout
from knockon._ingest.files.tabular.reading import chunks, header_cells

_PANDAS_INDEX = re.compile(r"index|level_0|unnamed_\d+|")


def read_records(path: Path) -> list[dict[str, str]]:
    """Keys are in snake case and empty cells are left out. Numbers get a decimal point; dates are ISO."""
    names = {"_".join(re.findall(r"[^\W_]+", header.lower())): header for header in header_cells(path)}
    columns = {
        name: Column(header, "text") for name, header in names.items() if not _PANDAS_INDEX.fullmatch(name)
    }
    if not columns:
        raise IngestError("it has no header")
    # `reason` is the name under which a chunk reports a malformed line.
    layout = Layout({f".{name}": column for name, column in columns.items()}, [])
    frames = []
    for chunk in chunks(path, layout):
        if "reason" in chunk.cells.columns and len(faulty := chunk.cells["reason"].is_not_null().arg_true()):
            raise IngestError(f"{chunk.cells['reason'][faulty[0]]}: {chunk.content(faulty)[0]!r}")
        frames.append(
            pl.DataFrame([cells.as_text(column) for column in chunk.cells if column.name != "reason"])
        )
    table = pl.concat(frames, how="diagonal")
    every_cell = [cells.tidy(cell) for column in table for cell in column.unique().drop_nulls()]
    normalise = partial(
        _normalised, marks=cells.decimal_marks(every_cell), date_parser=DateParser(None, lambda: every_cell)
    )
    table = pl.DataFrame(
        {column.name[1:]: cells.each_distinct(column, normalise, pl.String).values for column in table}
    )
    rows = [{name: cell for name, cell in row.items() if cell} for row in table.iter_rows(named=True)]
    return [row for row in rows if row]


def _normalised(text: str, marks: str, date_parser: DateParser) -> str:
    """Without a sign of decimal commas in the file, a point is a decimal point."""
    if re.fullmatch(r"\d\d?([-/.]) ?\d\d?\1 ?\d{4}", text):
        with suppress(ValueError):
            return date_parser.day(text).isoformat()
    if not re.fullmatch(r"-?\d+([.,]\d+)+|-?\d{1,3}( \d{3})+([.,]\d+)?", text):
        return text
    if not marks and re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3}|\.000)", text):
        raise IngestError(
            f"{text} is ambiguous; write it without a mark for thousands, or with a decimal point"
        )
    with suppress(ValueError):
        value = cells.number(text, marks or ".")
        if value.is_integer():
            return str(int(value))
        return text if re.fullmatch(r"-?\d+\.\d+", text) else str(value)
    return text
