"""Whether a download is all there, where the server stated no length and only the content can show it."""

import csv
import json
import re
from pathlib import Path

from knockon._ingest.errors import IngestError
from knockon._ingest.files import archives, limits, xml
from knockon._ingest.files.limits import LimitError


def is_whole(path: Path) -> bool | None:
    """None for a table whose last line has all its cells and no line end. A cut at a line end goes unseen."""
    with path.open("rb") as stream:
        start = stream.read(archives.BLOCK)
        stream.seek(max(path.stat().st_size - archives.BLOCK, 0))
        end = stream.read()
    if archives.packing(start):
        return _unpacks(path)
    if start.startswith(b"PAR1"):
        return end.endswith(b"PAR1")
    if root := xml.root_name(start):
        closing = rf"(</([\w.-]+:)?{re.escape(root)}\s*>|-->)\s*$"
        return bool(re.search(closing.encode(), end[-500:].replace(b"\0", b"")))
    last_line = end.rstrip().rpartition(b"\n")[2]
    if re.match(rb'\s*(\[\s*)?\{\s*"', start):
        is_lines = bool(re.match(rb"\s*\{[^\r\n]+[\r\n]+\{", start))
        return _is_json(last_line if is_lines else path.read_bytes()[: limits.DOCUMENT_BYTES])
    if end.rstrip(b"\0").endswith((b"\n", b"\r")):
        return True
    return False if _lacks_cells(last_line, start.splitlines()[:-1]) else None


def _unpacks(path: Path) -> bool:
    try:
        for member in archives.members(path):
            while member.stream.read(limits.MB):
                pass
    except LimitError:
        raise
    except IngestError:
        return False
    return True


def _is_json(content: bytes) -> bool:
    try:
        json.loads(content)
    except (ValueError, RecursionError):
        return False
    return True


def _lacks_cells(line: bytes, earlier: list[bytes]) -> bool:
    """Whether it has fewer cells than any of the first rows. A line of words alone may be a footer."""
    separator = max(",;\t|", key=lambda mark: sum(row.count(mark.encode()) for row in earlier))
    *usual, own = (
        len(next(csv.reader([row.decode("latin-1").replace("\r", "")], delimiter=separator), []))
        for row in [*earlier[:100], line]
    )
    is_footer = own == 1 and not line[:1].isdigit()
    return bool(usual) and own < min(usual) and not is_footer
