"""Loading the paths that a user names, alike from the command line and from Python."""

from collections.abc import Callable, Sequence
from pathlib import Path

from knockon._flows.console import tell, warn
from knockon._flows.errors import RunError
from knockon._flows.feeds.join import update_joins
from knockon._flows.feeds.load import describe, find_files, load_files, warnings
from knockon._flows.settings.flags import with_flags
from knockon._flows.settings.schema import load_settings
from knockon._ingest.load.load_log import Load
from knockon._warehouse.home import Home


def ingest_paths(
    home: Home, paths: Sequence[Path], source: str | None, show: Callable[[str], None], **flags: str | None
) -> list[Load]:
    """Load and publish, with the source's settings where no flag is given. Returns the failed loads."""
    settings = load_settings(home.settings)
    entry = with_flags(settings, source, **flags)
    loads = load_files(home, find_files(paths, source, entry.format, entry.read_options))
    for load in loads:
        (tell if load.status in ("failed", "skipped") else show)(describe(load))
        for warning in warnings(load):
            warn(warning)
    update_joins(home, settings.joins)
    if all(load.status == "skipped" for load in loads):
        raise RunError(f"there is no file of a known format in {', '.join(map(str, paths))}")
    return [load for load in loads if load.status == "failed"]
