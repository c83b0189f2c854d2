"""From files of CZPTT messages, in any packing, into the store."""

import hashlib
import json
import re
import zipfile
from collections.abc import Container, Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from knockon._ingest.errors import IngestError
from knockon._ingest.files import archives, xml
from knockon._ingest.readers.czptt import expansion, messages
from knockon._ingest.readers.czptt.messages import TrainPath
from knockon._ingest.readers.czptt.store import MessageStore, as_row

# Files that are named as on the portal are trusted to be messages, which saves unpacking them twice.
_PORTAL_NAME = re.compile(r"(\d{4}-\d\d[_/])?(cancel_)?PA_[^/]*\.xml(\.zip|\.gz)?")


class Reject(NamedTuple):
    file: str
    reason: str
    content: str
    row: int = 1


def holds_only_messages(path: Path) -> bool:
    """An archive that also holds other data is left to be unpacked, so that none of that is lost."""
    if not any(xml.root_name(start) in messages.ROOTS for _, start in archives.starts(path, 5)):
        return False
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if all(map(_PORTAL_NAME.fullmatch, archive.namelist())):
                return True
    with closing(archives.members(path)) as members:
        return all(_is_message(member) or _is_note(member) for member in members)


def _is_message(member: archives.Member) -> bool:
    """A damaged one counts, and is rejected later."""
    root = xml.root_name(member.start())
    return root in messages.ROOTS or (root is None and member.name.lower().endswith(".xml"))


def _is_note(member: archives.Member) -> bool:
    return bool(re.search(r"(?i)(readme|licen[cs]e)[^/]*$|\.(pdf|md|xsd)$", member.name))


def store_files(store: MessageStore, paths: Iterable[Path], rejects: list[Reject]) -> dict[Path, str]:
    """Store the messages that are not there yet. Returns the files that cannot be read, and why."""
    rows: dict[str, tuple] = {}
    failed = {}
    for path in paths:
        try:
            rows |= _read_file(path, store.checksums, rows, rejects)
        except IngestError as error:
            failed[path] = str(error)
    store.add(rows.values())
    return failed


def _read_file(
    path: Path, stored: Container[str], read: Container[str], rejects: list[Reject]
) -> dict[str, tuple]:
    rows: dict[str, tuple] = {}
    unusable = []
    for member in archives.members(path):
        if member.name != path.name and _is_note(member):
            continue
        document = member.read()
        checksum = hashlib.sha256(document).hexdigest()
        if checksum in stored or checksum in read or checksum in rows:
            continue
        try:
            message = messages.parse(document)
        except xml.MalformedError as error:
            unusable.append(Reject(member.name, str(error), document[:2000].decode(errors="replace")))
        else:
            rows[checksum] = as_row(checksum, member.name, message)
            unusable += _unusable_points(member.name, message) if isinstance(message, TrainPath) else []
    rejects += unusable
    return rows


def _unusable_points(file: str, path: TrainPath) -> list[Reject]:
    """The locations that give no call. Each is rejected once, and not for each of its days."""
    faults = []
    for at, point in enumerate(path.points):
        is_bus_stop = point.goes_on_by_bus and path.points[max(at - 1, 0)].goes_on_by_bus
        if is_bus_stop or not expansion.is_timed(point):
            content = json.dumps(point._asdict(), ensure_ascii=False)
            faults.append(Reject(file, "not a train" if is_bus_stop else "no planned time", content, at + 1))
    return faults
