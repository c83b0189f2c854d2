"""The unchanged copy that is kept of every loaded file."""

import hashlib
import shutil
from pathlib import Path

from warehouse.home import Home


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def keep(home: Home, source: str, path: Path, digest: str) -> Path:
    """The file's place under raw/, copied there unless it is there already."""
    if path.resolve().is_relative_to(home.raw.resolve()):
        return home.raw / path.resolve().relative_to(home.raw.resolve())
    target = home.raw / source / digest[:16] / path.name
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, home.scratch / "copy")
        (home.scratch / "copy").replace(target)
    return target
