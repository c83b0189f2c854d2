"""What `knockon status` says of each source."""

from collections.abc import Iterator
from datetime import date, datetime

from knockon._flows.errors import RunError
from knockon._flows.refresh.checks import Finding
from knockon._flows.settings.schema import Settings
from knockon._flows.status.disk import print_disk_use
from knockon._flows.status.freshness import Freshness, freshness
from knockon._flows.status.wording import flags, labelled, listed, wrapped
from knockon._ingest.fetch import snapshots
from knockon._warehouse.connection import Connection
from knockon._warehouse.gaps import gaps
from knockon._warehouse.home import Home
from knockon._warehouse.store import published

SHOWN_GAPS = 5


def print_status(home: Home, settings: Settings, today: date) -> None:
    """Ends in an error where data is stale."""
    configured = settings.sources if "sources" in settings.model_fields_set else {}
    with published(home) as db:
        query = (
            "select source from core.coverage union select source from core.loads where source is not null"
        )
        names = sorted({name for (name,) in db.execute(query).fetchall()} | set(configured))
        found = [freshness(db, name, settings, today) for name in names]
        # A source without calls, such as a station list, is stale only if the settings name it.
        watched = [each for each in found if each.age_days is not None or each.source in configured]
        for each in found:
            print("\n".join(_lines(db, home, each, each in watched)), end="\n\n")
    print_disk_use(home)
    if stale := [each.source for each in watched if each.is_stale]:
        raise RunError(f"stale data in {', '.join(stale)}. [sources.NAME] stale_after_days sets the limit.")
    if not watched:
        raise RunError("no calls are loaded.")


def _lines(db: Connection, home: Home, fresh: Freshness, is_watched: bool) -> Iterator[str]:
    name = fresh.source
    state = ("STALE; " if fresh.is_stale else "fresh; " if fresh.limit_days else "") if is_watched else ""
    yield wrapped(f"Source {labelled(name)}: {state}{fresh}.")
    query = "select service_date, calls from core.coverage where source = ? order by 1"
    if calls := dict(db.execute(query, [name]).fetchall()):
        days = list(calls)
        yield f"  Loaded: {sum(calls.values()):,} calls on {len(days):,} days, {days[0]}..{days[-1]}"
        yield wrapped(f"Gaps: {_gaps(days)}", 2)
        yield wrapped(f"Results: {_results(db, name)}", 2)
    if collected := snapshots.saved(snapshots.folder_of(home, name)):
        newest = max(path.stat().st_mtime for path in collected if path.parent == collected[-1].parent)
        yield f"  Newest snapshot: {_local(datetime.fromtimestamp(newest))}"
    elif packed := sorted(snapshots.folder_of(home, name).glob("[!.]*.zip")):
        yield f"  Newest snapshot: {packed[-1].stem}"
    yield wrapped(f"Last failure: {_last_failure(db, name)}", 2)
    query = "select * exclude (source) from core.checks where source = ?"
    findings = [Finding(*row) for row in db.execute(query, [name]).fetchall()]
    yield from listed("Flagged by the data checks", flags(findings), "core.checks", indent=2)


def _gaps(days: list[date]) -> str:
    found = [str(gap[0]) if len(gap) == 1 else f"{gap[0]}..{gap[-1]}" for gap in gaps(days)]
    earlier = len(found) - SHOWN_GAPS
    return ", ".join(found[-SHOWN_GAPS:]) + (f" and {earlier} earlier" if earlier > 0 else "") or "none"


def _results(db: Connection, source: str) -> str:
    query = """select finished_at, train_from, coalesce(test_to, train_to) from meta.runs
        where source = ? order by refresh_id desc limit 1"""
    for finished_at, first, last in db.execute(query, [source]).fetchall():
        return f"refreshed {_local(finished_at)}, from the days {first}..{last}"
    return "none yet; run `knockon refresh`"


def _last_failure(db: Connection, source: str) -> str:
    query = """
        select loaded_at as failed_at, file, message from core.loads where source = $1 and status = 'failed'
        union all
        select failed_at, concat_ws(' at ', step, station), message from meta.failures where source = $1
        order by failed_at desc limit 1"""
    for failed_at, what, message in db.execute(query, [source]).fetchall():
        return f"{_local(failed_at)}, {what}: {message}"
    return "none"


def _local(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M}"
