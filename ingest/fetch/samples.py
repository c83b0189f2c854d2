"""The first part of a file of any size, cut so that a reader takes it."""

import bz2
import io
import json
import lzma
import re
import struct
import time
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from knockon._ingest.errors import IngestError
from knockon._ingest.files import archives, limits, xml

TEXT_BYTES = limits.MB // 4  # Some thousand rows.
# These are read from their end, or in large blocks. A regional GTFS feed fits.
BYTES_BY_START = {b"PK": 16 * limits.MB, b"PAR1": 16 * limits.MB, b"BZh": limits.MB}
MESSAGES = 10
LONGEST_S = 15

_UNPACKERS: dict[str | None, Callable[[], Any]] = {
    "gzip": lambda: zlib.decompressobj(wbits=31),
    "xz": lzma.LZMADecompressor,
    "bzip2": bz2.BZ2Decompressor,
}
_ZIP_ENTRY = b"PK\x03\x04"
_FIRST_ELEMENT, _NEXT_ELEMENT = re.compile(r"\s*\[\s*(?=\{)"), re.compile(r"\s*,\s*")


class Sample(NamedTuple):
    name: str
    content: bytes
    is_whole: bool = True
    unreadable_kind: str | None = None
    """What the file is, if it is too large and no part of it can be read alone."""


def first_part(name: str, blocks: Iterable[bytes]) -> Sample:
    content, ends = bytearray(), time.monotonic() + LONGEST_S
    for block in blocks:
        content += block
        most = next((size for start, size in BYTES_BY_START.items() if content.startswith(start)), TEXT_BYTES)
        is_enough = len(content) > most or (len(content) > TEXT_BYTES and b".xml" in content[:200])
        if is_enough or time.monotonic() > ends:
            return _readable(Sample(name, bytes(content), is_whole=False))
    return _readable(Sample(name, bytes(content)))


def _readable(sample: Sample) -> Sample:
    name, content, is_whole, _ = sample
    packing = archives.packing(content)
    try:
        if packing in _UNPACKERS:
            unpacker = _UNPACKERS[packing]()
            inner = unpacker.decompress(content, 4 * TEXT_BYTES)
            if is_whole and not unpacker.eof and len(inner) < 4 * TEXT_BYTES:
                raise IngestError("the archive is cut short")
            is_whole = unpacker.eof and not unpacker.unused_data
            return _readable(Sample(PurePosixPath(name).stem, inner, is_whole))
        if is_whole:
            return sample
        if packing == "zip":
            return _from_zip(sample)
    except (zlib.error, lzma.LZMAError, OSError, struct.error) as error:
        raise IngestError(f"the archive is damaged ({error})") from error
    if content.startswith(b"PAR1"):
        return sample._replace(unreadable_kind="a Parquet file")
    if not packing and (elements := _whole_elements(content)):
        return sample._replace(content=elements)
    if packing or xml.root_name(content) or content.lstrip().startswith((b"[", b"{\n", b"{\r")):
        return sample._replace(unreadable_kind=f"a {packing} archive" if packing else "one long document")
    rows = _whole_rows(content)
    return sample._replace(content=rows) if rows else sample._replace(unreadable_kind="one long line")


def _whole_elements(content: bytes) -> bytes:
    """The start of a JSON list of objects, closed after the last that is all there."""
    text, end = content.decode("latin-1"), 0
    with suppress(ValueError, RecursionError):
        while before := (_NEXT_ELEMENT if end else _FIRST_ELEMENT).match(text, end):
            _, end = json.JSONDecoder().raw_decode(text, before.end())
    return content[:end] + b"]" if end else b""


def _whole_rows(content: bytes) -> bytes:
    """Up to the last line end outside quotes."""
    end = content.rfind(b"\n")
    quotes = content.count(b'"', 0, max(end, 0))
    while end > 0 and quotes % 2:
        end, later = content.rfind(b"\n", 0, end), end
        quotes -= content.count(b'"', max(end, 0), later)
    return content[: end + 1 + content.startswith(b"\xff\xfe")] if end > 0 else b""


def _from_zip(sample: Sample) -> Sample:
    members = list(islice(_zip_members(sample.content), MESSAGES))
    if messages := [one for one in members if one.is_whole and ".xml" in one.name.lower()]:
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for message in messages:
                archive.writestr(message.name, message.content)
        return sample._replace(content=packed.getvalue())
    names = [PurePosixPath(one.name).name for one in members]
    if len(members) == 1 and names[0].lower().endswith((".csv", ".tsv", ".jsonl")):
        return _readable(members[0]._replace(name=names[0], is_whole=False))
    return sample._replace(unreadable_kind=f"a zip that begins with {', '.join(names[:4])}")


def _zip_members(content: bytes) -> Iterator[Sample]:
    """By the header before each, since a zip's index is at its end."""
    at = 0
    while 0 <= at <= len(content) - 30:
        method, size, name_length, extra_length = struct.unpack_from("<8xH8xI4xHH", content, at)
        name = content[at + 30 : at + 30 + name_length].decode(errors="replace")
        at += 30 + name_length + extra_length
        if method == zipfile.ZIP_DEFLATED:
            unpacker = zlib.decompressobj(wbits=-15)
            inner = unpacker.decompress(content[at:], 4 * TEXT_BYTES)
            yield Sample(name, inner, unpacker.eof)
        else:
            yield Sample(name, content[at : at + min(size, 4 * TEXT_BYTES)], at + size <= len(content))
        at = content.find(_ZIP_ENTRY, at + size)
