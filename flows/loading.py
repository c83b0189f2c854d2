"""The plain step that loads files."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from flows.errors import UsageError
from ingest.formats import ReadOptions
from ingest.load import Incoming, Load, load_file
from warehouse.home import Home
from warehouse.store import drafting


def find_files(
    paths: Iterable[Path], source: str | None, format: str | None, options: ReadOptions
) -> list[Incoming]:
    found: list[Path] = []
    for path in paths:
        if not path.exists():
            raise UsageError(f"{path} does not exist")
        found += sorted(file for file in path.rglob("[!.]*") if file.is_file()) if path.is_dir() else [path]
    return [Incoming(file, str(file.resolve()), source, format, options) for file in found]


def load_files(home: Home, files: Sequence[Incoming]) -> list[Load]:
    """Load and publish. A file that fails does not stop the others."""
    with drafting(home) as draft:
        return [load_file(draft, file) for file in files]


def describe(load: Load) -> str:
    if load.status == "failed":
        return f"{load.file} was not loaded: {load.message}"
    if load.status == "unchanged":
        return f"{load.file}: already loaded into source {load.source}"
    return (
        f"{load.file} -> source {load.source}: {load.rows_read:,} rows read = {load.rows_loaded:,} loaded "
        f"+ {load.rows_duplicate:,} duplicate + {load.rows_rejected:,} rejected"
    )
