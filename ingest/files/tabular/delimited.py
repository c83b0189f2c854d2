"""CSV with commas, semicolons, tabs or bars.

A block in which every line is one full row is parsed by Arrow. Any other is gone through line by
line, so that a stray quote or a short line costs that line alone.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import cast

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.csv

from knockon._ingest.files import limits
from knockon._ingest.files.tabular.layout import HEADER_ROWS, Chunk, Layout

DELIMITERS = ",;\t|"
# The most lines that a quoted cell may run over.
CELL_LINES = 50

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))

Record = tuple[str, list[str] | None]


def split(line: str, delimiter: str) -> list[str] | None:
    """A record's cells; None where its quotes do not pair up."""
    if '"' not in line:
        return line.split(delimiter)
    for text in (line, re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', line)):
        with suppress(csv.Error):
            return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
    return None


def first_rows(text: str) -> list[list[str]]:
    """The first lines, each split at the delimiter that gives it the most cells."""
    lines = re.split("\r\n|\r|\n", text, maxsplit=HEADER_ROWS)[:HEADER_ROWS]
    return [max((split(line, mark) or [] for mark in DELIMITERS), key=len) for line in lines]


def chunks(blocks: Iterator[bytes], layout: Layout) -> Iterator[Chunk]:
    lines = next(blocks, b"").split(b"\n", HEADER_ROWS)
    top = [line.decode() for line in lines[:HEADER_ROWS]]
    choices = [
        (split(line[:65536], mark) or [], mark, at) for at, line in enumerate(top) for mark in DELIMITERS
    ]
    headers, delimiter, at = max(choices, key=lambda choice: (layout.hits(choice[0]), len(choice[0])))
    layout.check(headers)
    table = _Table(headers, delimiter, layout.places(headers))
    yield from table.chunks(chain([b"\n".join(lines[at + 1 :])], blocks))


def _count(block: bytes, byte: bytes) -> int:
    """Several times faster than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(byte)))


@dataclass(frozen=True)
class _Table:
    headers: list[str]
    delimiter: str
    places: dict[str, int]

    def chunks(self, blocks: Iterable[bytes]) -> Iterator[Chunk]:
        waiting: list[str] = []
        for block in blocks:
            if not waiting and (chunk := self._at_once(block)):
                yield chunk
            elif block.strip():
                lines = waiting + re.findall("[^\n]+", block.decode())
                records, waiting = self._records(lines, is_last=False)
                yield self._chunk(records)
        yield self._chunk(self._records(waiting, is_last=True)[0])

    def _at_once(self, block: bytes) -> Chunk | None:
        if b'"' in block and (_count(block, b'"') % 2 or f'{self.delimiter} "'.encode() in block):
            return None
        names = [str(index) for index in range(len(self.headers))]
        wanted = sorted({names[index] for index in self.places.values()})
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(block),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter),
                pyarrow.csv.ConvertOptions(
                    include_columns=wanted,
                    column_types=dict.fromkeys(wanted, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != _count(block, b"\n"):
            return None

        def content(positions: pl.Series) -> pl.Series:
            lines = block.split(b"\n")
            return pl.Series([lines[position].decode() for position in positions], dtype=pl.String)

        frame = cast(pl.DataFrame, pl.from_arrow(table))
        return Chunk(
            frame.select(**{name: str(at) for name, at in self.places.items()}), content, self.headers
        )

    def _records(self, lines: list[str], is_last: bool) -> tuple[list[Record], list[str]]:
        """The records, and the lines of one whose quoted cell may go on in the next block."""
        records: list[Record] = []
        at = 0
        while at < len(lines):
            text, cells, length = lines[at], split(lines[at], self.delimiter), 1
            if cells is None:
                if not is_last and at + CELL_LINES > len(lines):
                    break
                text, cells, length = self._over_lines(lines[at : at + CELL_LINES])
            if text.strip(f" \t\x1a\0{self.delimiter}"):
                records.append((text, cells))
            at += length
        return records, lines[at:]

    def _over_lines(self, lines: list[str]) -> tuple[str, list[str] | None, int]:
        """A record with a line break in a cell, unless that would swallow a line that is a row itself."""
        for count, line in enumerate(lines[1:], 2):
            if self._fits(line.split(self.delimiter)) and self._fits(lines[0].split(self.delimiter)):
                break
            text = "\n".join(lines[:count])
            if self._fits(cells := split(text, self.delimiter)):
                return text, cells, count
        return lines[0], None, 1

    @cached_property
    def _width(self) -> int:
        return max(index for index, header in enumerate(self.headers, 1) if header.strip())

    def _fits(self, cells: list[str] | None) -> bool:
        if cells is None or len(cells) < self._width:
            return False
        return not any(cell.strip() for cell in cells[len(self.headers) :])

    def _fault(self, cells: list[str] | None) -> str | None:
        if cells is None:
            return "malformed line: unpaired quote"
        if self._fits(cells):
            return None
        return f"malformed line: too {'few' if len(cells) < self._width else 'many'} cells"

    def _chunk(self, records: list[Record]) -> Chunk:
        faults = [self._fault(cells) for _, cells in records]
        rows = [None if fault else cells for (_, cells), fault in zip(records, faults, strict=True)]
        columns = {
            name: [row[at] or None if row else None for row in rows] for name, at in self.places.items()
        }
        frame = pl.DataFrame(
            columns | {"reason": faults}, schema=dict.fromkeys([*columns, "reason"], pl.String)
        )
        return Chunk(frame, pl.Series([text for text, _ in records], dtype=pl.String).gather, self.headers)
