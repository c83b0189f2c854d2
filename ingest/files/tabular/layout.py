"""The columns that a reader wants, and finding them under a file's own headers."""

import json
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Literal, NamedTuple

import polars as pl

from knockon._ingest.errors import IngestError

Kind = Literal["text", "code", "station", "whole", "number", "flag", "date", "date or time", "time"]

# A title and export details may stand above the header.
HEADER_ROWS = 50
MISSPELT_SIMILARITY = 0.9  # About one wrong letter in ten.


class Column(NamedTuple):
    header: str
    kind: Kind


class Chunk(NamedTuple):
    """Some records of a file."""

    cells: pl.DataFrame
    """The layout's columns that the file has, and `reason` where some lines are no rows of the table."""
    content: Callable[[pl.Series], pl.Series]
    """What the records at these positions hold, in full."""
    headers: Sequence[str]


def key(header: str) -> str:
    """A header without case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header).casefold()))


@dataclass(frozen=True)
class Layout:
    columns: dict[str, Column]
    required: list[tuple[str, ...]]
    """Of each group, the file must have one."""
    advice: str = ""
    """What to do about a missing column."""
    takes_nested: bool = False
    """Whether a JSON document is read, and a list or a record in a cell is kept as JSON text."""
    keys: dict[str, set[str]] = field(init=False)

    def __post_init__(self) -> None:
        keys: dict[str, set[str]] = {}
        for name, column in self.columns.items():
            keys.setdefault(key(column.header), set()).add(name)
        object.__setattr__(self, "keys", keys)

    def hits(self, headers: Iterable[str]) -> int:
        return len(self.keys.keys() & {key(header) for header in headers})

    def header_row(self, rows: Sequence[Sequence[str]]) -> int:
        """Of the first rows of a file, the one that names the most columns."""
        return max(range(len(rows)), key=lambda index: (self.hits(rows[index]), -index))

    def places(self, headers: Sequence[str]) -> dict[str, int]:
        """Where each column that the file has stands."""
        places: dict[str, int] = {}
        for index, header in enumerate(headers):
            for name in self.keys.get(key(header), ()):
                if name in places:
                    raise IngestError(f"it has the column {header.strip()!r} twice")
                places[name] = index
        return places

    def check(self, headers: Sequence[str]) -> None:
        found = self.places(headers)
        missing = [group for group in self.required if not found.keys() & set(group)]
        if missing:
            lacks = ", ".join(" or ".join(self.columns[name].header for name in group) for group in missing)
            has = ", ".join(repr(header.strip()[:40]) for header in headers[:30]) or "none"
            raise IngestError(f"it has no column {lacks}; its columns are {has}{self.advice}")

    def lacks(self, headers: Sequence[str]) -> list[str]:
        found = self.places(headers)
        return [name for name in self.columns if name not in found]

    def near_misses(self, headers: Sequence[str]) -> list[str]:
        """Notes on headers that look like a misspelt column, which would otherwise be empty unnoticed."""
        absent = self.keys.keys() - {key(header) for header in headers}
        return [
            f"the column {header!r} was not read; is it {self.columns[min(self.keys[close])].header}?"
            for header in headers
            if key(header) not in self.keys
            for close in get_close_matches(key(header), sorted(absent), n=1, cutoff=MISSPELT_SIMILARITY)
        ]


def chunk_of(table: pl.DataFrame, headers: Sequence[str], layout: Layout) -> Chunk:
    """A chunk of a file that has no text lines, such as Parquet. Rejected records are shown as JSON."""

    def content(positions: pl.Series) -> pl.Series:
        rows = table[positions].iter_rows()
        records = [
            {name: cell for name, cell in zip(headers, row, strict=True) if cell is not None} for row in rows
        ]
        return pl.Series(
            [json.dumps(record, default=str, ensure_ascii=False) for record in records], dtype=pl.String
        )

    cells = table.select(pl.nth(index).alias(name) for name, index in layout.places(headers).items())
    return Chunk(cells, content, headers)
