"""JSON Lines: one object per line, whose keys may differ from line to line."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import accumulate
from typing import Any

import polars as pl

from knockon._ingest.errors import IngestError
from knockon._ingest.files import limits
from knockon._ingest.files.limits import LimitError
from knockon._ingest.files.tabular.layout import Chunk, Layout, chunk_of

_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"')


def is_json_lines(text: str) -> bool:
    """An array counts too, so that it can be refused with a clear message."""
    return bool(re.match(r'\s*((#|//|```)[^\r\n]*[\r\n]\s*)*(\[\s*)?\{\s*"', text))


def first_keys(text: str) -> list[str]:
    return list(dict.fromkeys(re.findall(r'[{,]\s*"([^"]*)"\s*:', text)))


def chunks(blocks: Iterator[bytes], layout: Layout) -> Iterator[Chunk]:
    for count, block in enumerate(filter(bytes.strip, blocks)):
        if not count and re.match(rb"\s*(\[|\{\s*\n)", block):
            raise IngestError(
                "it is one JSON document; read it with a `query`, "
                "or write it as JSON Lines, with one whole object per line"
            )
        chunk = _at_once(block, layout) or _line_by_line(block, layout)
        if not count:
            layout.check(chunk.headers)
        yield chunk


def _at_once(block: bytes, layout: Layout) -> Chunk | None:
    """Where every line is a flat object."""
    lines = block.count(b"\n")
    if b"[" not in block and block.count(b"{") == lines:
        with suppress(pl.exceptions.PolarsError):
            table = pl.read_ndjson(block, infer_schema_length=None)
            if table.height == lines:
                return chunk_of(table, table.columns, layout)
    return None


def _line_by_line(block: bytes, layout: Layout) -> Chunk:
    lines = re.findall(r"\S[^\n]*", block.decode())
    return _chunk([_record(line) for line in lines], pl.Series(lines, dtype=pl.String).gather, layout)


def chunk_of_values(values: list[Any], layout: Layout) -> Chunk:
    """The elements of a document's list, as if each stood on a line."""

    def content(positions: pl.Series) -> pl.Series:
        return pl.Series([json.dumps(values[at]) for at in positions], dtype=pl.String)

    return _chunk([value if isinstance(value, dict) else None for value in values], content, layout)


def _chunk(
    records: list[dict[str, Any] | None], content: Callable[[pl.Series], pl.Series], layout: Layout
) -> Chunk:
    headers = list({name: None for record in records for name in record or ()})
    columns = {
        name: [_cell(record.get(headers[index]), layout) if record else None for record in records]
        for name, index in layout.places(headers).items()
    }
    columns["reason"] = ["malformed line: no JSON object" if record is None else None for record in records]
    frame = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
    return Chunk(frame, content, headers)


def _record(line: str) -> dict[str, Any] | None:
    if line.count("[") + line.count("{") > limits.DOCUMENT_DEPTH:
        brackets = re.findall(r"[][{}]", _STRING.sub("", line))
        if any(
            depth > limits.DOCUMENT_DEPTH
            for depth in accumulate(1 if mark in "[{" else -1 for mark in brackets)
        ):
            raise LimitError(f"a line is nested past the limit of {limits.DOCUMENT_DEPTH} deep")
    try:
        record = json.loads(line.rstrip().removesuffix(","))
    except ValueError:
        return None
    return record if isinstance(record, dict) else None


def as_json(value: Any) -> str:
    return json.dumps(value, default=str, ensure_ascii=False).encode(errors="replace").decode()


def _cell(value: Any, layout: Layout) -> str | None:
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if isinstance(value, dict | list):
        # #VALUE! is unreadable in a code, a number or a time, as it is in a spreadsheet.
        return as_json(value) if layout.takes_nested else "#VALUE!"
    # Four decimals cannot be taken for a group of thousands.
    return None if value is None else f"{value:.4f}" if isinstance(value, float) else json.dumps(value)
