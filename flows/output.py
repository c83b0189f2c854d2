"""Printing and saving tables."""

import csv
import json
import math
import re
import shutil
import sys
from collections.abc import Sequence
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from knockon._flows.errors import UsageError

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

Rows = Sequence[Sequence[Any]]


def check_output(output: Path) -> None:
    if output.suffix in (".duckdb", ".toml") or output.is_dir():
        raise UsageError(f"{output} is a database, a settings file or a folder; name another file to write")
    if not output.absolute().parent.is_dir():
        raise UsageError(f"there is no folder {output.parent} to write {output.name} in")


def print_table(names: Sequence[str], rows: Rows, title: str | None = None) -> None:
    """Folded to fit a terminal, and at full width into a pipe."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, name in enumerate(names):
        is_number = any(type(row[index]) in (int, float, Decimal) for row in rows)
        table.add_column(Text(name), justify="right" if is_number else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    console = Console(width=shutil.get_terminal_size().columns if sys.stdout.isatty() else 10_000)
    if title:
        console.print(Text(f"\n{title}", style="bold"))
    console.print(table)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"
    # Control characters in a feed's text must not reach the terminal.
    return "" if value is None else re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", str(value))


def save(result: "DuckDBPyRelation", output: Path) -> int:
    """Write a result as Parquet, or as CSV or JSON if the file is so named. Gives the number of rows."""
    if write := WRITERS.get(output.suffix.lower()[1:]):
        rows = result.fetchall()
        with output.open("w", encoding="utf-8", newline="") as stream:
            write(result.columns, rows, stream)
        return len(rows)
    from pyarrow.parquet import read_metadata

    result.write_parquet(str(output))
    return int(read_metadata(output).num_rows)


def write_csv(names: Sequence[str], rows: Rows, stream: TextIO | None = None) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front; numbers do not."""

    def escaped(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value) else value

    writer = csv.writer(stream or sys.stdout, lineterminator="\n")
    writer.writerows([escaped(value) for value in row] for row in (names, *rows))


def write_json(names: Sequence[str], rows: Rows, stream: TextIO | None = None) -> None:
    """A list of row objects. Columns of the same name are numbered, so that none is lost."""
    keys = [f"{name}_{n}" if (n := names[:index].count(name)) else name for index, name in enumerate(names)]
    print_json([dict(zip(keys, row, strict=True)) for row in rows], stream)


WRITERS = {"csv": write_csv, "json": write_json}


def print_json(content: Any, stream: TextIO | None = None) -> None:
    print(json.dumps(_plain(content), ensure_ascii=False, indent=1), file=stream)


def _plain(value: Any) -> Any:
    """A value as JSON can hold it. JSON has no NaN or infinity, so those become null."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, date | time):
        return value.isoformat()
    return value if value is None or isinstance(value, int | str) else str(value)
