"""The marked blocks of the manual, and the tables that fill them.

    <!-- figure: NAME on RUN RUN ... -->
    <!-- end of figure -->

NAME is `measures/NAME.sql`, or `measures/NAME.py` with a function `measure(run) -> DataFrame`.
"""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

import polars as pl

from docs.figures.runs import ROOT, RUNS, Refreshed

MEASURES = Path(__file__).parent / "measures"
BLOCK = re.compile(
    r"<!-- figure: (?P<name>[\w-]+) on (?P<runs>[\w -]+?) -->\n(?P<table>.*?)<!-- end of figure -->", re.S
)


def pages() -> list[Path]:
    return sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def measure(name: str, run: Refreshed) -> pl.DataFrame:
    if (query := MEASURES / f"{name}.sql").exists():
        return run.query(query.read_text("utf-8"))
    return import_module(f"docs.figures.measures.{name}").measure(run)


def filled(block: re.Match[str], run: str, rows: pl.DataFrame) -> str:
    """The block with one run's rows replaced. The other runs keep theirs, unless the columns have changed."""
    header = _line(["Records", *rows.columns])
    old = block["table"].strip().splitlines()
    kept = old if old[:1] == [header] else []
    lines = [header, _line(["---"] * (rows.width + 1))]
    for each in block["runs"].split():
        title = RUNS[each].title
        if each == run:
            lines += [_line([title, *map(_cell, row)]) for row in rows.rows()]
        else:
            lines += [line for line in kept if line.startswith(_line([title]))]
    marker = block[0].partition("\n")[0]
    return "\n".join([marker, "", *lines, "", "<!-- end of figure -->"])


def _line(cells: list[str]) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _cell(value: Any) -> str:
    """Fractions get three decimals. A measure that wants another form returns text."""
    if value is None:
        return ""
    if isinstance(value, float):
        value = f"{value:,.3f}"
    elif type(value) is int:
        value = f"{value:,}"
    return re.sub(r"(?<![\w.])-(?=\d)", "−", str(value))
