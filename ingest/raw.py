"""The unchanged copy that is kept of every loaded file, and the list from which all can be loaded again."""

import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from knockon._ingest import packs
from knockon._ingest.formats import ReadOptions
from knockon._ingest.incoming import Incoming
from knockon._warehouse.home import Home

MANIFEST = "loads.jsonl"


class NotedLoad(NamedTuple):
    source: str
    format: str
    options: ReadOptions
    files: list[tuple[str, str]]
    """The place and the origin of each."""


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def keep(home: Home, source: str, path: Path, digest: str) -> str:
    """The file's place under raw/, relative to the home; copied there unless it is there already."""
    if path.resolve().is_relative_to(home.raw.resolve()):
        target = home.raw / path.resolve().relative_to(home.raw.resolve())
    else:
        target = home.raw / source / digest[:16] / path.name
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, home.scratch / "copy")
        shutil.move(home.scratch / "copy", target)
    return target.relative_to(home.path).as_posix()


def note_load(home: Home, like: Incoming, files: Sequence[tuple[str, str]]) -> None:
    """Add a load to the manifest. `files` are the place and the origin of each."""
    entry = {"source": like.source, "format": like.format, "options": json.loads(str(like.options))}
    with (home.raw / MANIFEST).open("a+b") as stream:
        # A line that a crash cut short must not spoil the next.
        stream.seek(max(stream.tell() - 1, 0))
        gap = b"" if stream.read(1) in (b"", b"\n") else b"\n"
        stream.write(gap + json.dumps(entry | {"files": files}).encode() + b"\n")


def manifest_lines(home: Home) -> list[bytes]:
    manifest = home.raw / MANIFEST
    return manifest.read_bytes().splitlines() if manifest.exists() else []


def noted_loads(home: Home, skipping: Mapping[str, int]) -> Iterator[NotedLoad]:
    """The manifest's loads in their order, without a source's loads in the first so many lines."""
    for number, line in enumerate(manifest_lines(home)):
        try:
            entry = json.loads(line)
        except ValueError:
            continue  # Cut short by a crash, so its load was never published.
        if number >= skipping.get(entry["source"], 0):
            yield NotedLoad(entry["source"], entry["format"], ReadOptions(**entry["options"]), entry["files"])


def incoming(home: Home, load: NotedLoad, scratch: Path) -> list[Incoming]:
    """A noted load's files, ready to be read again. Packed ones are copied to `scratch`."""
    found = packs.at_hand((home.path / place for place, _ in load.files), scratch)
    return [
        Incoming(found[home.path / place], origin, load.source, load.format, load.options, raw_path=place)
        for place, origin in load.files
    ]
