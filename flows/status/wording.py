"""Wording that the summary and `knockon status` share, fitted to a terminal of 100 columns."""

import textwrap
from collections.abc import Iterator, Sequence

from knockon._flows.refresh.checks import Finding
from knockon._warehouse.connection import Connection
from knockon._warehouse.home import SIMULATED

WIDTH = 100


def wrapped(text: str, indent: int = 0) -> str:
    printable = "".join(sign if sign.isprintable() else " " for sign in text)  # A feed's text is in it.
    return textwrap.fill(
        printable,
        WIDTH,
        initial_indent=" " * indent,
        subsequent_indent=" " * (indent + 2),
        break_on_hyphens=False,
    )


def labelled(source: str) -> str:
    return f"{source} (simulated records, no real measurement)" if source == SIMULATED else source


def listed(title: str, items: Sequence[str], table: str, shown: int = 5, indent: int = 0) -> Iterator[str]:
    """The first few items under a title that names the table with all of them."""
    if items:
        yield wrapped(f"{title} ({table}):", indent)
        yield from (wrapped(item, indent + 2) for item in items[:shown])
        if len(items) > shown:
            yield wrapped(f"and {len(items) - shown:,} more", indent + 2)


def flags(findings: Sequence[Finding]) -> list[str]:
    """The newest first."""
    return [
        f"{day}, {problem}{f' ({operator})' if operator else ''}: {detail}"
        for day, problem, operator, detail in sorted(findings, key=lambda found: found[:2], reverse=True)
    ]


def texts(db: Connection, query: str, *values: object) -> list[str]:
    return [text for (text,) in db.execute(query, values).fetchall()]
