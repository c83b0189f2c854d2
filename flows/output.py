"""Printing tables."""

import csv
import json
import math
import shutil
import sys
from collections.abc import Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any

Rows = Sequence[Sequence[Any]]


def print_table(names: Sequence[str], rows: Rows, title: str | None = None) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(title=title and Text(title), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for index, name in enumerate(names):
        is_number = any(type(row[index]) in (int, float, Decimal) for row in rows)
        table.add_column(Text(name), justify="right" if is_number else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    Console(width=shutil.get_terminal_size().columns if sys.stdout.isatty() else 10_000).print(table)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"
    return "" if value is None else str(value)


def print_csv(names: Sequence[str], rows: Rows) -> None:
    csv.writer(sys.stdout, lineterminator="\n").writerows([names, *rows])


def print_json(content: Any) -> None:
    print(json.dumps(_plain(content), ensure_ascii=False, indent=1))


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
