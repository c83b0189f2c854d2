"""What a live feed said at one moment: fetching it, and its place under raw/."""

import gzip
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from knockon._ingest.errors import IngestError
from knockon._ingest.fetch import http
from knockon._ingest.fetch.http import Client, TransientError, public
from knockon._ingest.files import limits
from knockon._warehouse.home import Home


def folder_of(home: Home, source: str) -> Path:
    return home.raw / source / "live"


def save(folder: Path, name: str, content: bytes) -> Path:
    """Keep it gzipped as <day>/<stem>_<UTC time>.<suffix>.gz. No reader ever sees half a file."""
    now = datetime.now(UTC)
    stem, _, suffix = name.partition(".")
    target = folder / f"{now:%Y-%m-%d}" / f"{stem}_{now:%Y%m%dT%H%M%SZ_%f}.{suffix}.gz"
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.partial")
    try:
        partial.write_bytes(gzip.compress(content, compresslevel=6, mtime=0))
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    return target


def saved(folder: Path) -> list[Path]:
    return sorted(folder.glob("*/[!.]*.gz"))


@dataclass
class Poll:
    """An address that is asked again and again."""

    url: str
    name: str
    """The file name of its snapshots, ending in .json or .pb."""
    conditions: dict[str, str] = field(default_factory=dict)
    last: bytes = b""
    worth_keeping: Callable[[bytes], bytes] = bytes
    """The part of a reply to save, if any. It raises ValueError, naming what was sent, for a wrong reply."""

    def fetch(self, client: Client, folder: Path) -> Path | None:
        """One attempt. Gives the new snapshot, unless the feed has not changed.

        An NS board is saved even then, because the time of fetching shows whether a train has arrived.
        """
        is_json = self.name.endswith(".json")
        with client.request(self.url, self.conditions) as response:
            if response.status_code == 304:
                return None
            content = b"".join(client.blocks(response, self.url, limits.DOCUMENT_BYTES))
        kept = self.checked(content)
        path = save(folder, self.name, kept) if kept and (is_json or content != self.last) else None
        self.last, self.conditions = content, {} if is_json else http.conditions(response.headers)
        return path

    def checked(self, content: bytes) -> bytes:
        """What is worth keeping of a sound reply."""
        http.check_start(content, self.url)
        (_check_json if self.name.endswith(".json") else _check_protobuf)(content, self.url)
        try:
            return self.worth_keeping(content)
        except ValueError as error:
            raise TransientError(f"{public(self.url)} sent {error}") from None


def _check_json(content: bytes, url: str) -> None:
    try:
        json.loads(content)
    except (ValueError, RecursionError):
        raise TransientError(f"{public(url)} sent JSON that is malformed or cut off") from None


def _check_protobuf(content: bytes, url: str) -> None:
    from knockon._ingest.readers.gtfs import updates

    if content.startswith(b"\x1f\x8b"):
        return  # A gzipped file as such; the reader unpacks it within its limits.
    try:
        is_sound = updates.is_snapshot(content) and updates.parse(content) is not None
    except IngestError:
        is_sound = False
    if not is_sound:
        raise TransientError(f"{public(url)} sent no GTFS-Realtime message, or one that is cut off")
