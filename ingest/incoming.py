"""A file on its way in."""

from dataclasses import dataclass, field
from pathlib import Path

from knockon._ingest.formats import ReadOptions


@dataclass(frozen=True)
class Incoming:
    """Format and source default to what the content shows."""

    path: Path
    origin: str
    """Path or address it came from. A new file from the same origin corrects the earlier one."""
    source: str | None = None
    format: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    is_named: bool = True
    """False for what was merely found in a folder or an archive, and may be no data at all."""
    raw_path: str | None = None
    """Its place under raw/, where `path` is only a copy that was taken out of a pack."""
