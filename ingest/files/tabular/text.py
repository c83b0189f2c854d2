"""A text file, packed or not and in any encoding, as blocks of whole UTF-8 lines."""

import codecs
from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

import pyarrow as pa

from knockon._ingest.errors import IngestError
from knockon._ingest.files import archives, encodings, limits
from knockon._ingest.files.encodings import EncodingError
from knockon._ingest.files.limits import LimitError

BLOCK_BYTES = 8 * limits.MB
ADVICE = "Name the encoding, as in --encoding windows-1250, or save the file as UTF-8"


def preview(path: Path) -> str:
    """The start of the text, good enough to recognise it by. Empty for an archive of several files."""
    starts = archives.starts(path, 2)
    if len(starts) != 1:
        return ""
    start = starts[0][1]
    legacy = not encodings.is_utf8(start[: start.rfind(b"\n") + 1])
    return start.decode(encodings.marked(start) or ("windows-1250" if legacy else "utf-8"), errors="replace")


def blocks(path: Path, encoding: str | None) -> Iterator[bytes]:
    """Each block ends at a line end, and every line end is a line feed."""
    try:
        for block in _whole_lines(_as_utf8(path, encoding)):
            yield block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block
    except EncodingError as error:
        raise EncodingError(f"{error}. {ADVICE}") from error


def whole(path: Path, encoding: str | None) -> str:
    """The text of one document, whose lines may be of any length."""
    content = bytearray()
    for block in _raw(path):
        content += block
        if len(content) > limits.DOCUMENT_BYTES:
            raise LimitError(f"it is one document over the limit of {limits.size(limits.DOCUMENT_BYTES)}")
    try:
        return encodings.decode(bytes(content), encoding)
    except EncodingError as error:
        raise EncodingError(f"{error}. {ADVICE}") from error


def starts_with_long_line(path: Path) -> bool:
    return _first_line_length(next(_raw(path), b"")) >= limits.LINE_BYTES


def _raw(path: Path) -> Iterator[bytes]:
    with closing(archives.members(path)) as members:
        for count, member in enumerate(members):
            if count:
                raise IngestError("it holds several files; leave out --format, and each is loaded by itself")
            while block := member.stream.read(BLOCK_BYTES):
                yield block


def _as_utf8(path: Path, encoding: str | None) -> Iterator[bytes]:
    start = b"".join(start for _, start in archives.starts(path))
    if encoding := encodings.marked(start) or encoding:
        yield from _recoded(_raw(path), encoding)
        return
    # UTF-8 is taken on trust until a block proves otherwise; then the whole file decides.
    lines = _whole_lines(_raw(path))
    for block in lines:
        if not _is_utf8(block):
            yield from _recoded(chain([block], lines), encodings.code_page(_whole_lines(_raw(path))))
            return
        yield block


def _is_utf8(block: bytes) -> bool:
    """Arrow checks the bytes in place, where decoding them would copy them all."""
    ends = pa.array([0, len(block)], pa.int32()).buffers()[1]
    try:
        pa.StringArray.from_buffers(1, ends, pa.py_buffer(block)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _recoded(raw: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(raw, encoding):
            yield text.encode()
    except UnicodeError as error:
        raise encodings.not_in(encoding, error) from None


def _whole_lines(raw: Iterator[bytes]) -> Iterator[bytes]:
    """One block is held back, so that a last line without its end stays with the others."""
    ready = rest = b""
    for block in raw:
        if rest and len(rest) + _first_line_length(block) > limits.LINE_BYTES:
            raise LimitError(f"it has a line over the limit of {limits.size(limits.LINE_BYTES)}")
        if end := block.rfind(b"\n") + 1 or block.rfind(b"\r") + 1:
            if ready:
                yield ready
            ready, rest = rest + memoryview(block)[:end], b""
        rest += block[end:]
    if ready or rest:
        yield ready + rest + b"\n" if rest else ready


def _first_line_length(block: bytes) -> int:
    return next((end for end in map(block.find, (b"\n", b"\r")) if end >= 0), len(block))
