"""Packing a folder of many small files under raw/ into one zip beside it, `FOLDER.zip`.

A packed file keeps its bytes and its place: `live/2026-03-10/a.gz` is the member `a.gz` of
`live/2026-03-10.zip`. So the manifest and the warehouse need no change when a folder is packed.
"""

import os
import shutil
import zipfile
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from knockon._ingest.errors import IngestError


def pack_of(folder: Path) -> Path:
    return folder.with_name(f"{folder.name}.zip")


def loose_files(folder: Path) -> list[Path]:
    """Hidden files are still being written."""
    return sorted(path for path in folder.glob("[!.]*") if path.is_file())


def pack(folder: Path) -> int:
    """Move the folder's files into its pack, and return how many. A kill at any moment loses none.

    The new pack is written aside, flushed, read back and renamed into place. Only then do the files go.
    """
    files, target = loose_files(folder), pack_of(folder)
    if files:
        partial = target.with_name(f".{target.name}.partial")
        try:
            _write(partial, target, files)
            partial.replace(target)
        except zipfile.BadZipFile as error:
            raise IngestError(f"{target} is damaged ({error}), so {folder} was not packed") from error
        finally:
            partial.unlink(missing_ok=True)
        flush_folder(target.parent)
    for file in files:
        file.unlink()
    with suppress(OSError):  # A file may have come in meanwhile.
        folder.rmdir()
    return len(files)


def _write(partial: Path, earlier: Path, files: list[Path]) -> None:
    with partial.open("w+b") as stream:
        with zipfile.ZipFile(stream, "w", strict_timestamps=False) as archive:
            if earlier.exists():
                _copy_members(earlier, archive, but={file.name for file in files})
            for file in files:
                is_compressed = file.suffix in (".gz", ".zip")
                archive.write(file, file.name, zipfile.ZIP_STORED if is_compressed else zipfile.ZIP_DEFLATED)
        stream.flush()
        os.fsync(stream.fileno())
        with zipfile.ZipFile(stream) as archive:
            if spoilt := archive.testzip():
                raise zipfile.BadZipFile(f"{spoilt} does not read back")


def _copy_members(earlier: Path, archive: zipfile.ZipFile, but: set[str]) -> None:
    with zipfile.ZipFile(earlier) as old:
        for entry in old.infolist():
            if entry.filename not in but:
                archive.writestr(entry, old.read(entry))


def flush_folder(folder: Path) -> None:
    """Make a rename last through a power cut, where the system can."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def at_hand(places: Iterable[Path], scratch: Path) -> dict[Path, Path]:
    """Where each file can be read: in its place, or unpacked under `scratch`. A lost one keeps its place."""
    found = {}
    with ExitStack() as stack:
        opened: dict[Path, zipfile.ZipFile] = {}
        for place in places:
            found[place] = place
            if place.exists() or not (packed := pack_of(place.parent)).exists():
                continue
            with suppress(KeyError, zipfile.BadZipFile):
                if packed not in opened:
                    opened[packed] = stack.enter_context(zipfile.ZipFile(packed))
                copy = scratch / str(list(opened).index(packed)) / place.parent.name / place.name
                copy.parent.mkdir(parents=True, exist_ok=True)
                with opened[packed].open(place.name) as member, copy.open("wb") as stream:
                    shutil.copyfileobj(member, stream)
                found[place] = copy
    return found
