"""A small table with any headers, as a list of rows: the data files of a scenario."""

import re
from pathlib import Path

import polars as pl

from ingest.errors import IngestError
from ingest.tabular import cells
from ingest.tabular.layout import Column, Layout
from ingest.tabular.reading import chunks, header_cells

_PANDAS_INDEX = re.compile(r"index|level_0|unnamed_\d+|")


def read_records(path: Path) -> list[dict[str, str]]:
    """Keys are the headers in snake case. Empty cells are left out, and numbers get a decimal point."""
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
    table = pl.DataFrame([_respelt(column).alias(column.name[1:]) for column in table])
    rows = [{name: cell for name, cell in row.items() if cell} for row in table.iter_rows(named=True)]
    return [row for row in rows if row]


def _respelt(column: pl.Series) -> pl.Series:
    has_decimal_commas = "," in cells.decimal_marks(column.drop_nulls())

    def respell(text: str) -> str:
        if not has_decimal_commas and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text):
            raise IngestError(f"{text} in column {column.name[1:]} is ambiguous; write it without a comma")
        if has_decimal_commas and re.fullmatch(r"-?[1-9]\d{0,2}(\.\d{3})+(,\d+)?", text):
            text = text.replace(".", "")
        number = re.fullmatch(r"(-?\d+)[.,](\d+)", text)
        return text if not number else f"{number[1]}.{number[2]}" if int(number[2]) else number[1]

    return cells.each_distinct(column, respell, pl.String).values
