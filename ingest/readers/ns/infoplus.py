"""NS InfoPlus: departures (DVS), arrivals (DAS) and whole runs (RitInfo), singly or in daily CSV archives."""

import csv
import re
from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

from knockon._ingest.files import archives, limits, xml
from knockon._ingest.files.archives import Member
from knockon._ingest.files.limits import LimitError
from knockon._ingest.formats import Batch, Reading
from knockon._ingest.readers import reports
from knockon._ingest.readers.batch import RecordBuffer
from knockon._ingest.readers.ns.infoplus_messages import read_message
from knockon._ingest.readers.ns.railway import HABITS
from knockon._warehouse.connection import Connection

ROOT = "PutReisInformatieBoodschapIn"
_OPENING = re.compile(rf"<(?:[\w.-]+:)?{ROOT}[\s>]".encode())


def recognises(path: Path) -> bool:
    """An archive must hold nothing else; a mixed one is unpacked by the loader."""
    with closing(archives.members(path)) as members:
        return all(xml.root_name(each.start()) == ROOT or _OPENING.search(each.start()) for each in members)


def read_batch(db: Connection, batch: Batch) -> Reading:
    return reports.fold(db, batch, _read_file, HABITS)


def _read_file(path: Path, buffer: RecordBuffer) -> None:
    for member in archives.members(path):
        for document in _documents(member):
            try:
                read_message(xml.parse(document), buffer)
            except xml.MalformedError as error:
                buffer.reject(str(error).partition(":")[0], document.decode(errors="replace"))


def _documents(member: Member) -> Iterator[bytes]:
    if xml.root_name(member.start()):
        content = member.read()
        is_several = content.count(ROOT.encode()) > 2
        yield from _split_messages(content.decode(errors="replace")) if is_several else [content]
        return
    for number, cells in enumerate(_rows(member)):
        if messages := [cell for cell in cells if ROOT in cell]:
            yield from chain.from_iterable(map(_split_messages, messages))
        elif number and any(cells):  # The first row may be a header.
            yield ",".join(cells).encode()


def _rows(member: Member) -> Iterator[list[str]]:
    """Loggers differ in their columns, so the message is looked for in all of them."""
    separator = re.search(rb"([,;\t])\"?\s*<", member.start())
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))
    lines = (line.decode(errors="replace").replace("\r", "") for line in member.lines())
    try:
        yield from csv.reader(lines, delimiter=separator[1].decode() if separator else ",")
    except csv.Error as error:
        raise LimitError(
            f"{member.name} has a cell over the limit of {limits.size(limits.LINE_BYTES)}"
        ) from error


def _split_messages(text: str) -> Iterator[bytes]:
    """Each message by itself: a cell may have a second one glued to the first."""
    start, found = None, text.find(ROOT)
    while found >= 0:
        tag = max(text.rfind("<", 0, found), 0)
        if not text.startswith("</", tag):
            if start is not None:
                yield text[start:tag].encode()
            start = tag
        elif start is not None:
            yield text[start : text.find(">", found) + 1].encode()
            start = None
        found = text.find(ROOT, found + len(ROOT))
    if start is not None:
        yield text[start:].encode()
