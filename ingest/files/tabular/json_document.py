"""One JSON document: a list of records, or a single one. It is read whole."""

import json
import re
from itertools import chain
from pathlib import Path
from typing import Any

from knockon._ingest.errors import IngestError
from knockon._ingest.files import limits
from knockon._ingest.files.limits import LimitError
from knockon._ingest.files.tabular import text


def is_document(path: Path) -> bool:
    """An object on one line is JSON Lines too, and is read as such unless it is too long for a line."""
    start = text.preview(path).lstrip("\ufeff \t\r\n")
    if re.match(r'\[\s*(\{|\]\s*$)|\{[ \t]*[\r\n]\s*"', start):
        return True
    return bool(re.match(r'\{\s*"', start)) and "\n" not in start and text.starts_with_long_line(path)


def records(path: Path, encoding: str | None) -> list[Any]:
    try:
        content = parse(text.whole(path, encoding).lstrip("\ufeff"))
    except ValueError as error:
        raise IngestError(f"the JSON is malformed or cut short: {error}") from error
    if not content:
        raise IngestError("the JSON holds no records")
    return content if isinstance(content, list) else [content]


def parse(document: bytes | str) -> Any:
    too_deep = LimitError(f"the JSON is nested past the limit of {limits.DOCUMENT_DEPTH} deep")
    try:
        level = [content := json.loads(document)]
    except RecursionError:
        raise too_deep from None
    for _ in range(limits.DOCUMENT_DEPTH + 1):
        inner = (
            each.values() if isinstance(each, dict) else each
            for each in level
            if isinstance(each, dict | list)
        )
        if not (level := list(chain.from_iterable(inner))):
            return content
    raise too_deep
