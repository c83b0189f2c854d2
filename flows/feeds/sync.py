"""A night's pulling and loading: source by source, so that one that fails does not stop the others."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from knockon._flows.console import tell, warn
from knockon._flows.failures import survivable
from knockon._flows.feeds.load import describe, warnings
from knockon._flows.feeds.pull import addresses, local_files
from knockon._flows.settings.schema import Settings
from knockon._flows.settings.sources import Source
from knockon._ingest.fetch.http import TransientError, public
from knockon._ingest.load.ledger import Load
from knockon._ingest.load.run import Incoming, record_failure
from knockon._warehouse.home import Home
from knockon._warehouse.store import drafting

Pull = Callable[[Home, str, Source, Sequence[str]], list[Incoming]]
LoadFiles = Callable[[Home, Sequence[Incoming]], list[Load]]

MOST_OUTAGES = 3
"""After so many addresses in a row that cannot be reached, the source's others wait for the next night."""


def gather(home: Home, settings: Settings, months: Sequence[str], pull: Pull, load: LoadFiles) -> list[str]:
    """Pull and load what each source has. Returns the failures."""
    failures: list[str] = []
    unreached: list[Load] = []
    with drafting(home) as draft:
        for name, source in settings.sources.items():
            try:
                files = list(_pulled(home, name, source, months, pull, unreached))
                failures += _told(load(home, files)) if files else []
                files = local_files(home, name, source)
                failures += _told(load(home, files)) if files else []
            except Exception as error:
                unreached.append(_attempt(name, source.path or public(source.url or ""), error))
        for attempt in unreached:
            record_failure(draft, attempt, str(attempt.message))
    return list(dict.fromkeys([f"source {a.source}: {a.message}" for a in unreached] + failures))


def _pulled(
    home: Home, name: str, source: Source, months: Sequence[str], pull: Pull, unreached: list[Load]
) -> Iterator[Incoming]:
    outages = 0
    for urls in addresses(home, name, source, months):
        try:
            yield from pull(home, name, source, urls)
            outages = 0
        except Exception as error:
            unreached.append(_attempt(name, public(urls[0]), error))
            outages += isinstance(error, TransientError)
            if outages == MOST_OUTAGES:
                return


def _attempt(source: str, origin: str, error: Exception) -> Load:
    return Load(Path(origin).name, origin, "{}", source, status="failed", message=survivable(error))


def _told(loads: Sequence[Load]) -> list[str]:
    """Say what was loaded, and return what was not."""
    unchanged = [load for load in loads if load.status == "unchanged"]
    if len(unchanged) > 1:
        tell(f"{len(unchanged)} files: already loaded into source {unchanged[0].source}")
    for load in loads:
        if load.status != "failed" and (load.status != "unchanged" or len(unchanged) == 1):
            tell(describe(load))
        for warning in warnings(load):
            warn(warning)
    return [describe(load) for load in loads if load.status == "failed"]
