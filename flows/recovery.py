"""Restoring or rebuilding a warehouse. Both keep the replaced file, so both can be undone."""

from datetime import datetime

import duckdb

from knockon._flows.console import tell, warn
from knockon._flows.errors import RunError
from knockon._flows.feeds.join import update_draft
from knockon._flows.feeds.load import describe, replay
from knockon._flows.refresh.checks import run_checks
from knockon._flows.refresh.study import loaded_sources
from knockon._flows.settings.schema import Settings
from knockon._warehouse.connection import scalar
from knockon._warehouse.home import Home
from knockon._warehouse.opening import DamagedError, is_disk_full
from knockon._warehouse.store import Draft, drafting
from knockon._warehouse.tables import all_tables

_LOADED_FILES = """select files.source, files.checksum, files.raw_path
    from core.files join core.loads using (load_id) where status in ?"""


def restore(home: Home) -> datetime:
    """Swap the published warehouse and the previous one. Returns when that one was written."""
    if not home.previous.exists():
        raise RunError(f"There is no previous warehouse in {home.path}. `knockon rebuild` works from raw/.")
    with drafting(home) as draft:
        written = datetime.fromtimestamp(home.previous.stat().st_mtime)
        try:
            draft.start_from(home.previous)
        except DamagedError as error:
            raise RunError(f"{home.previous} is damaged. `knockon rebuild` works from raw/.") from error
    return written


def rebuild(home: Home, settings: Settings) -> int:
    """Replay raw/ into a copy of the warehouse, all of it or nothing. Returns the number of calls."""
    if not home.raw.is_dir():
        raise RunError(f"There is no {home.raw} to rebuild from. Nothing was changed.")
    with drafting(home) as draft:
        _start_from_newest(draft)
        with draft.write() as db:
            needed = db.execute(_LOADED_FILES, [["loaded"]]).fetchall()
            db.execute("delete from meta.ledger")  # The same files may read differently now.
        loads = replay(draft)
        for load in loads:
            tell(describe(load))
        with draft.read() as db:
            replayed = {row[:2] for row in db.execute(_LOADED_FILES, [["loaded", "replaced"]]).fetchall()}
        lost = [path for source, checksum, path in needed if (source, checksum) not in replayed]
        lost = lost or [load.file for load in loads if load.status == "failed"]
        if lost or not (loads or replayed):
            what = (
                f"{len(lost)} file(s) are missing or spoilt, such as {lost[0]}"
                if lost
                else "it lists no load"
            )
            raise RunError(f"raw/ cannot be replayed: {what}. Nothing was changed.")
        update_draft(draft, settings.joins)
        with draft.read() as db:
            sources, calls = loaded_sources(db), scalar(db, "select count(*) from core.calls")
        for source in sources:
            run_checks(draft, source)
    return int(calls)


def _start_from_newest(draft: Draft) -> None:
    """raw/ does not hold the history, so that is taken from the newest warehouse that can be read."""
    home = draft.home
    for path in filter(lambda path: path.exists(), (home.warehouse, home.previous)):
        try:
            draft.start_from(path)
            with draft.write() as db:
                for name in all_tables():  # Damage deep in the file shows only when it is read.
                    db.execute(f"select max(hash(kept)) from {name} as kept")
        except (DamagedError, duckdb.IOException) as error:
            if is_disk_full(error):
                raise
            warn(f"{path.name} is damaged.")
        else:
            if path == home.previous:
                tell(f"Results and history are taken from {path.name}.")
            return
    warn("No warehouse could be read, so results and history start empty.")
    draft.start_from(None)
