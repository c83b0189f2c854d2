"""The files inside zip, tar, gzip, xz and bzip2, told apart by content and never by name.

Members are streamed and nothing is written under a member's name, so no path leads out of an archive.
"""

import bz2
import io
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from isal import igzip, isal_zlib

from knockon._ingest.errors import IngestError
from knockon._ingest.files import limits
from knockon._ingest.files.limits import LimitError

BLOCK = 1 << 16
_MAGIC = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\x00": "xz", b"PK\x03\x04": "zip", b"PK\x05\x06": "zip"}
# ISA-L inflates three times as fast as zlib.
_UNPACKERS: dict[str, Callable[[Any], Any]] = {"gzip": igzip.open, "xz": lzma.open, "bzip2": bz2.open}
_DAMAGE: tuple[Any, ...] = (
    EOFError,
    OSError,
    zlib.error,
    isal_zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)


class Member(NamedTuple):
    """A file that is no archive itself. Its stream is valid until the next member is asked for."""

    name: str
    stream: io.BufferedReader

    def start(self) -> bytes:
        """Up to 64 KB from the start, without using them up."""
        return self.stream.peek(BLOCK)

    def read(self) -> bytes:
        """All of one message or document."""
        content = self.stream.read(limits.DOCUMENT_BYTES + 1)
        if len(content) > limits.DOCUMENT_BYTES:
            raise LimitError(f"{self.name} is over the limit of {limits.size(limits.DOCUMENT_BYTES)}")
        return content

    def lines(self) -> Iterator[bytes]:
        while line := self.stream.readline(limits.LINE_BYTES + 1):
            if len(line) > limits.LINE_BYTES:
                raise LimitError(f"{self.name} has a line over the limit of {limits.size(limits.LINE_BYTES)}")
            yield line


def packing(start: bytes) -> str | None:
    """zip, tar, gzip, xz or bzip2 for a file that starts so; None if it is not packed."""
    if start[257:262] == b"ustar" and start[262:263] in b"\0 ":
        return "tar"
    if start[:3] == b"BZh" and start[4:10] == b"1AY&SY":
        return "bzip2"
    return next((kind for magic, kind in _MAGIC.items() if start.startswith(magic)), None)


def members(path: Path) -> Generator[Member, None, None]:
    """Every file within, at any depth and in stored order. A file that is not packed is its own member."""
    with path.open("rb", buffering=BLOCK) as stream:
        assert isinstance(stream, io.BufferedReader)
        ratio = limits.UNPACKED_RATIO_XZ if packing(stream.peek(BLOCK)) == "xz" else limits.UNPACKED_RATIO
        allowed = min(limits.UNPACKED_BYTES, max(limits.ALWAYS_ALLOWED_BYTES, ratio * path.stat().st_size))
        yield from _unpack(Member(path.name, stream), _Budget(allowed), 0)


def starts(path: Path, count: int = 1) -> list[tuple[str, bytes]]:
    """Name and first 64 KB of the first few members, to recognise a format by."""
    with closing(members(path)) as found:
        return [(member.name, member.start()) for _, member in zip(range(count), found, strict=False)]


class _Budget:
    """What one file may still unpack to. Each depth counts by itself, as a tar within a gzip repeats it."""

    def __init__(self, allowed: int) -> None:
        self.allowed, self.used, self.members = allowed, [0] * limits.ARCHIVE_DEPTH, 0

    def check(self, count: int) -> None:
        if count > self.allowed:
            raise LimitError(f"it unpacks to over {limits.size(self.allowed)}, the limit for its packed size")

    def use(self, count: int, depth: int) -> None:
        self.used[depth] += count
        self.check(self.used[depth])

    def count_member(self) -> None:
        self.members += 1
        if self.members > limits.ARCHIVE_MEMBERS:
            raise LimitError(f"it holds more files than the limit of {limits.ARCHIVE_MEMBERS:,}")


class _Metered(io.RawIOBase):
    """Counts what is unpacked, and reports damage in any kind of archive as an IngestError."""

    def __init__(self, inner: IO[bytes], budget: _Budget, depth: int) -> None:
        self.inner, self.budget, self.depth = inner, budget, depth

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _reporting_damage():
            block = self.inner.read(min(len(buffer), 16 * BLOCK))
        self.budget.use(len(block), self.depth)
        buffer[: len(block)] = block
        return len(block)


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise IngestError(f"the archive is damaged or cut short ({error})") from error


def _unpack(outer: Member, budget: _Budget, depth: int, is_within_folder: bool = False) -> Iterator[Member]:
    kind = packing(outer.start())
    if kind is None or (depth and kind == "zip" and _is_workbook(outer)):
        yield outer
        return
    if depth == limits.ARCHIVE_DEPTH:
        raise LimitError(f"it holds archives within archives past the limit of {limits.ARCHIVE_DEPTH} deep")
    if kind == "zip":
        inner = _zip_files(outer.stream, budget)
    elif kind == "tar":
        inner = _tar_files(outer.stream)
    else:
        inner = _only_file(outer, kind)
    is_folder = kind in ("zip", "tar")
    for name, stream in inner:
        budget.count_member()
        if not _is_desktop_file(name):
            if is_folder and is_within_folder:
                name = f"{outer.name}/{name}"
            metered: io.BufferedReader[Any] = io.BufferedReader(_Metered(stream, budget, depth), BLOCK)
            yield from _unpack(Member(name, metered), budget, depth + 1, is_within_folder or is_folder)


def _is_workbook(member: Member) -> bool:
    """An xlsx is a zip, but one document. Its first entry is one of these, whichever program wrote it."""
    return member.start()[30:].startswith((b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/"))


def _is_desktop_file(name: str) -> bool:
    """What a desktop adds to a folder that it packs."""
    path = PurePosixPath(name)
    return "__MACOSX" in path.parts or path.name.startswith("._") or path.name in (".DS_Store", "Thumbs.db")


def _only_file(outer: Member, kind: str) -> Iterator[tuple[str, IO[bytes]]]:
    stem, _, suffix = outer.name.rpartition(".")
    with _UNPACKERS[kind](outer.stream) as stream:
        yield stem if suffix.lower() in ("gz", "xz", "bz2", "zip") else outer.name, stream


def _tar_files(stream: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    with _reporting_damage(), tarfile.open(fileobj=stream, mode="r|") as archive:
        for entry in archive:
            if entry.isfile() and (content := archive.extractfile(entry)):
                yield entry.name, content
    # The checksum of a gzip around the tar comes after the tar's own end.
    while stream.read(BLOCK):
        pass


def _zip_files(stream: IO[bytes], budget: _Budget) -> Iterator[tuple[str, IO[bytes]]]:
    with _seekable(stream) as whole, _reporting_damage(), zipfile.ZipFile(whole) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        budget.check(sum(entry.file_size for entry in entries))
        for entry in entries:
            try:
                content = archive.open(entry)
            except RuntimeError as error:
                cause = "it needs a password" if entry.flag_bits & 1 else error
                raise IngestError(f"{entry.filename} cannot be unpacked: {cause}") from error
            with content:
                yield entry.filename, content


@contextmanager
def _seekable(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    """A zip is read from its end, so one that is within another archive is copied first."""
    if stream.seekable():
        yield stream
        return
    with tempfile.SpooledTemporaryFile(limits.DOCUMENT_BYTES) as copy:
        shutil.copyfileobj(stream, copy)
        yield copy


def is_html(start: bytes) -> bool:
    opening = (
        rb"(?is)(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body|title|h1)"
    )
    return bool(re.match(opening, start[:4096]))
