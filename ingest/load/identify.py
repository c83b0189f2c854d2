"""Grouping incoming files into loads: opens archives, detects formats, and puts messages in batches."""

import hashlib
import re
import shutil
import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from knockon._ingest import formats
from knockon._ingest.errors import IngestError
from knockon._ingest.files import archives, limits
from knockon._ingest.formats import FORMATS, UnknownFormatError
from knockon._ingest.incoming import Incoming
from knockon._ingest.load.load_log import Load
from knockon._ingest.load.run import attempt_at
from knockon._warehouse.opening import is_disk_full

GTFS_TABLES = {"trips.txt", "stop_times.txt"}


def group_files(files: Sequence[Incoming], scratch: Path) -> tuple[list[list[Incoming]], list[Load]]:
    """Returns the files of each load, in loading order, and a `Load` for each skipped or failed file."""
    groups: dict[object, list[Incoming]] = {}
    refused = []
    distinct = {(file.origin, file.source, str(file.options)): file for file in files}
    for found in _identify_all(list(distinct.values()), scratch):
        if isinstance(found, Load):
            refused.append(found)
        else:
            groups.setdefault(_batch_of(found), []).append(found)
    return sorted(groups.values(), key=lambda group: not _is_gtfs_feed(group[0])), refused


def _batch_of(file: Incoming) -> object:
    if formats.takes_batches(str(file.format)) and not _is_gtfs_feed(file):
        return file.source, file.format, str(file.options)
    return file.origin, file.source, str(file.options)


def _is_gtfs_feed(file: Incoming) -> bool:
    """A static feed is a load by itself, ahead of the updates that refer to it."""
    return file.format == "gtfs" and _is_container(file.path)


def _identify_all(files: list[Incoming], scratch: Path) -> Iterator[Incoming | Load]:
    for file in _with_feeds_packed(files, scratch):
        try:
            if format := _format_of(file):
                yield replace(file, format=format, source=file.source or format)
            else:
                yield from _identify_all(_unpack(file, scratch), scratch)
        except (IngestError, OSError) as error:
            if isinstance(error, OSError) and is_disk_full(error):
                raise
            is_no_data = isinstance(error, UnknownFormatError) and not file.is_named
            yield replace(
                attempt_at([file]), status="skipped" if is_no_data else "failed", message=str(error)
            )


def _format_of(file: Incoming) -> str | None:
    """None for an archive whose files must be looked at one by one."""
    asked = file.format or ("calls" if file.options.is_export else None)
    if _is_container(file.path):
        takers = [name for name in ([asked] if asked else FORMATS) if formats.takes_batches(name)]
        return next((name for name in takers if formats.reader(name).recognises(file.path)), None)
    start = b"".join(start for _, start in archives.starts(file.path))
    _refuse_non_data(start)
    if not asked:
        return formats.detect(file.path, is_table=not _may_be_message(start))
    if file.is_named or formats.reader(asked).recognises(file.path) or _may_be_export(file):
        return asked
    raise UnknownFormatError(f"its content is not of the format {asked}")


def _may_be_export(file: Incoming) -> bool:
    """With a mapping or a query any headers are possible, so only a README or the like is skipped."""
    is_note = re.match(r"(?i)readme|licen[cs]e|.*\.(md|pdf|toml)$", file.path.name)
    return file.options.is_export and not is_note


def _may_be_message(start: bytes) -> bool:
    """Messages are XML, JSON, or protocol buffers, which begin with a line feed."""
    return not start.startswith(b"PAR1") and bool(re.search(rb"[<{[]|\A\n", start))


def _refuse_non_data(start: bytes) -> None:
    if not start:
        raise IngestError("the file is empty")
    if archives.is_html(start):
        raise UnknownFormatError("it is an HTML page, not data; a server's error page may have been saved")


def _is_container(path: Path) -> bool:
    """Whether it packs several files, or one that cannot be streamed. A workbook is one document."""
    starts = archives.starts(path, 2)
    if len(starts) < 2:
        with path.open("rb") as stream:
            own = stream.read(4)
        return any(start.startswith((b"PAR1", b"PK")) and own != b"PAR1" for _, start in starts)
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return "[Content_Types].xml" not in archive.namelist()
    return True


def _unpack(archive: Incoming, scratch: Path) -> list[Incoming]:
    """Of a member's path only the last part is used, so none can lead out of the scratch folder."""
    root = Path(tempfile.mkdtemp(dir=scratch))
    found: dict[str, Incoming] = {}
    for number, member in enumerate(archives.members(archive.path)):
        inside = PurePosixPath(member.name.replace("\\", "/"))
        if inside.name.startswith("."):
            continue
        if str(inside) in found:
            inside = f"copy-{number}" / inside.relative_to(inside.anchor)
        folder = root / hashlib.sha256(str(inside.parent).encode(errors="replace")).hexdigest()[:16]
        folder.mkdir(exist_ok=True)
        path = folder / re.sub(r'[<>:"|?*\x00-\x1f]', "_", inside.name or "unnamed")[-limits.NAME_LENGTH :]
        with path.open("xb") as stream:
            shutil.copyfileobj(member.stream, stream)
        found[str(inside)] = replace(archive, path=path, origin=f"{archive.origin}!{inside}", is_named=False)
    return sorted(found.values(), key=lambda file: file.origin)


def _with_feeds_packed(files: list[Incoming], scratch: Path) -> list[Incoming]:
    """The tables of an unpacked GTFS feed are one file to the reader."""
    tables: dict[Path, list[Incoming]] = defaultdict(list)
    for file in files:
        if file.path.suffix.lower() == ".txt":
            tables[file.path.parent].append(file)
    feeds = [parts for parts in tables.values() if {part.path.name.lower() for part in parts} >= GTFS_TABLES]
    packed = {part.path for parts in feeds for part in parts}
    return [_pack(parts, scratch) for parts in feeds] + [file for file in files if file.path not in packed]


def _pack(parts: list[Incoming], scratch: Path) -> Incoming:
    """The same tables give the same bytes, so that loading them twice is noticed."""
    path = Path(tempfile.mkdtemp(dir=scratch)) / "gtfs.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for part in sorted(parts, key=lambda part: part.path.name):
            with part.path.open("rb") as table, archive.open(part.path.name, "w", force_zip64=True) as member:
                shutil.copyfileobj(table, member)
    return replace(
        parts[0], path=path, origin=parts[0].origin.removesuffix(parts[0].path.name), is_named=True
    )
