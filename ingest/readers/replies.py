"""Saved JSON replies, in which any field may be missing or of another type."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from knockon._ingest.errors import IngestError
from knockon._ingest.files import archives, limits
from knockon._ingest.files.limits import LimitError
from knockon._ingest.files.tabular.json_document import parse
from knockon._ingest.files.tabular.text import blocks as text_blocks
from knockon._ingest.readers.batch import RecordBuffer


def start_matches(path: Path, marks: re.Pattern[str]) -> bool:
    """An archive of several files is unpacked by the loader, which keeps their names."""
    starts = [start for _, start in archives.starts(path, 2)]
    start = starts[0].decode(json.detect_encoding(starts[0]), errors="replace") if len(starts) == 1 else ""
    return start.lstrip().startswith(("{", "[")) and bool(marks.search(start))


def within(path: Path, encoding: str | None, buffer: RecordBuffer) -> Iterator[Any]:
    """One document, a list of them, or one on each line."""
    blocks = text_blocks(path, encoding)
    document = next(blocks, b"")
    if re.match(rb"\s*\{[^\r\n]+[\r\n]+\{", document):
        lines = chain.from_iterable(map(bytes.splitlines, chain([document], blocks)))
        for line in filter(bytes.strip, lines):
            try:
                yield parse(line)
            except ValueError:
                buffer.reject("the JSON is malformed", line.decode(errors="replace"))
        return
    for block in blocks:
        if len(document := document + block) > limits.DOCUMENT_BYTES:
            raise LimitError(f"the JSON is over the limit of {limits.size(limits.DOCUMENT_BYTES)}")
    try:
        content = parse(document)
    except ValueError as error:
        raise IngestError(f"the JSON is malformed or cut short: {error}") from error
    yield from content if isinstance(content, list) else [content]


def part(parent: Any, *keys: str) -> dict:
    """The object under these keys in turn; empty if there is none."""
    for key in keys:
        parent = parent.get(key) if isinstance(parent, dict) else None
    return parent if isinstance(parent, dict) else {}


def items(parent: Any, key: str) -> list:
    child = parent.get(key) if isinstance(parent, dict) else None
    return child if isinstance(child, list) else []


def text(parent: Any, key: str) -> str | None:
    value = parent.get(key) if isinstance(parent, dict) else None
    return None if value is None else str(value).strip() or None
