"""A night's pulling and loading: source by source, so that one that fails does not stop the others."""

from collections.abc import Callable, Sequence
from pathlib import Path

from knockon._flows.console import tell, warn
from knockon._flows.failures import cause_or_raise
from knockon._flows.feeds.changes import pull_changes
from knockon._flows.feeds.client import polls
from knockon._flows.feeds.load import describe, record_failures, warnings
from knockon._flows.feeds.pull import addresses, answered_origins, local_files, origin_of, years_of
from knockon._flows.feeds.unpublished import wrong_addresses
from knockon._flows.settings.schema import Settings
from knockon._flows.settings.sources import Source
from knockon._ingest.fetch.http import TransientError, public
from knockon._ingest.incoming import Incoming
from knockon._ingest.load.load_log import Load
from knockon._warehouse.home import Home
from knockon._warehouse.store import drafting

Pull = Callable[[Home, str, Source, Sequence[str]], list[Incoming]]
LoadFiles = Callable[[Home, Sequence[Incoming]], list[Load]]

MAX_OUTAGES = 3
"""After this many unreachable addresses in a row, the rest of the source waits for the next night."""


def sync_sources(
    home: Home, settings: Settings, months: Sequence[str], pull: Pull, load: LoadFiles
) -> list[str]:
    """Pull and load what each source has. Returns the failures."""
    failures: list[str] = []
    failed_pulls: list[Load] = []
    with drafting(home) as draft:
        for name, source in settings.sources.items():
            try:
                choices = addresses(home, name, source, months)
                files = _pulled(home, name, source, choices, pull, failed_pulls)
                failures += _report(load(home, files)) if files else []
                if files and source.changes_url:
                    failed_pulls += _pull_changes(home, name, source, years_of(choices))
                files = local_files(home, name, source)
                failures += _report(load(home, files)) if files else []
            except Exception as error:
                failed_pulls.append(_failed_pull(name, source.path or public(source.url or ""), error))
        record_failures(draft, failed_pulls)
    return list(dict.fromkeys([f"source {a.source}: {a.message}" for a in failed_pulls] + failures))


def _pulled(
    home: Home, name: str, source: Source, choices: list[list[str]], pull: Pull, failed_pulls: list[Load]
) -> list[Incoming]:
    files: list[Incoming] = []
    missing, outages, polled = [], 0, {poll.url for poll in polls(source)}
    for urls in choices:
        try:
            found = pull(home, name, source, urls)
        except Exception as error:
            failed_pulls.append(_failed_pull(name, public(urls[0]), error))
            outages += isinstance(error, TransientError)
            if outages == MAX_OUTAGES:
                break
        else:
            tried = list(map(origin_of, urls)).index(found[0].origin) if found and len(urls) > 1 else 0
            missing += [url for url in (urls[:tried] if found else urls) if url not in polled]
            files, outages = files + found, 0
    if missing:
        answered = answered_origins(home, name) | {file.origin for file in files}
        errors = wrong_addresses(source, missing, answered)
        failed_pulls += [_failed_pull(name, public(str(source.url)), error) for error in errors]
    return files


def _pull_changes(home: Home, name: str, source: Source, years: set[int]) -> list[Load]:
    """Returns its failure, if any, so that what was fetched until then is still loaded."""
    try:
        pull_changes(home, name, source, years, 60 * source.changes_minutes)
    except Exception as error:
        return [_failed_pull(name, public(str(source.changes_url)), error)]
    return []


def _failed_pull(source: str, origin: str, error: Exception) -> Load:
    return Load(Path(origin).name, origin, "{}", source, status="failed", message=cause_or_raise(error))


def _report(loads: Sequence[Load]) -> list[str]:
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
