"""A source's part of `core`, saved under raw/ so that its raw files can be deleted.

`raw/SOURCE/saved-calls/N/` holds a Parquet file per table, as the loads in the manifest's first N lines
left it. A rebuild starts from there. The folder appears by one rename, so it is whole or absent.
"""

import json
import os
import shutil
from pathlib import Path
from typing import NamedTuple

import duckdb

from knockon._ingest import packs, raw
from knockon._ingest.errors import IngestError
from knockon._warehouse.connection import Connection, scalar
from knockon._warehouse.home import Home
from knockon._warehouse.schema import Table, literal
from knockon._warehouse.tables import all_tables

FOLDER = "saved-calls"
COUNTS = "rows.json"


class Saved(NamedTuple):
    source: str
    lines: int
    """The lines of the manifest that it stands for."""
    folder: Path


def newest(home: Home, source: str) -> Saved | None:
    folders = (home.raw / source / FOLDER).glob("[0-9]*")
    return max((Saved(source, int(each.name), each) for each in folders if each.name.isdigit()), default=None)


def of_every_source(home: Home) -> list[Saved]:
    found = (newest(home, folder.parent.name) for folder in sorted(home.raw.glob(f"*/{FOLDER}")))
    return [saved for saved in found if saved]


def cover(db: Connection, home: Home, source: str, places: set[str]) -> None:
    """See to it that a rebuild needs none of these files. They are named by place, or by their folder's."""
    saved = newest(home, source)
    if saved and saved.lines > len(raw.manifest_lines(home)):
        raise IngestError(f"raw/{raw.MANIFEST} has lost lines; bring it back from a backup")
    loads = raw.noted_loads(home, skipping={source: saved.lines} if saved else {})
    replayed = [[place for place, _ in load.files] for load in loads if load.source == source]
    if saved and not any({place, place.rpartition("/")[0]} & places for load in replayed for place in load):
        _check_readable(db, saved)
    else:
        _check_nothing_is_dropped(db, source, saved, replayed)
        saved = _save(db, home, source)
    for folder in saved.folder.parent.iterdir():
        if folder != saved.folder:
            shutil.rmtree(folder, ignore_errors=True)


def _check_nothing_is_dropped(
    db: Connection, source: str, saved: Saved | None, replayed: list[list[str]]
) -> None:
    """A warehouse that was lost and begun again knows less than raw/, and must not be saved over it.

    A few loads may be missing for a good reason: their run was killed, or they were undone.
    """
    query = "select raw_path from core.files where source = ?"
    known = {place for (place,) in db.execute(query, [source]).fetchall()}
    is_known = [not known.isdisjoint(load) for load in replayed]
    if saved:
        _check_readable(db, saved)
        earlier = db.execute("select raw_path from read_parquet(?)", [str(saved.folder / "files.parquet")])
        goes_back = known.issuperset(place for (place,) in earlier.fetchall())
    else:
        goes_back = bool(is_known) and is_known[0]
    if not goes_back or 2 * sum(is_known) < len(is_known):
        raise IngestError("raw/ and the warehouse list different loads; run `knockon rebuild` first")


def _core_tables() -> dict[str, Table]:
    return {name[len("core.") :]: table for name, table in all_tables().items() if name.startswith("core.")}


def _save(db: Connection, home: Home, source: str) -> Saved:
    lines = len(raw.manifest_lines(home))
    partial = home.raw / source / FOLDER / ".partial"
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir(parents=True)
    try:
        counts = {}
        for name in _core_tables():
            rows = f"from core.{name} where source = {literal(source)}"
            target = literal(str(partial / f"{name}.parquet"))
            counts[name] = scalar(db, f"copy ({rows}) to {target} (format parquet, compression zstd)")
        (partial / COUNTS).write_text(json.dumps(counts), encoding="utf-8")
        # The manifest too, since a shorter one would make a rebuild skip the loads that come next.
        for path in (*partial.iterdir(), home.raw / raw.MANIFEST):
            with path.open("r+b") as stream:
                os.fsync(stream.fileno())
        packs.flush_folder(partial)
        _check_readable(db, Saved(source, lines, partial))
        folder = partial.rename(partial.with_name(str(lines)))
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    packs.flush_folder(folder.parent)
    return Saved(source, lines, folder)


def _check_readable(db: Connection, saved: Saved) -> dict[str, str]:
    """Each table's file, once it is known to hold all its rows."""
    try:
        counts = json.loads((saved.folder / COUNTS).read_bytes())
        files = {name: str(saved.folder / f"{name}.parquet") for name in counts}
        if all(scalar(db, "select count(*) from read_parquet(?)", files[n]) == counts[n] for n in counts):
            return files
        cause = "rows are missing"
    except (OSError, ValueError, duckdb.Error) as error:
        cause = str(error).splitlines()[0]
    raise IngestError(f"{saved.folder} is damaged ({cause}); bring it back from a backup")


def put_back(db: Connection, saved: Saved) -> None:
    """Its loads keep their order, and are numbered after those that are there."""
    files, tables = _check_readable(db, saved), _core_tables()
    last = scalar(db, "select coalesce(max(load_id), 0) from core.loads")
    shift = last + 1 - scalar(db, "select min(load_id) from read_parquet(?)", files["loads"])
    for name, file in files.items():
        numbered = f"replace (load_id + {shift} as load_id)" if "load_id" in tables[name].names else ""
        rows = f"select * {numbered} from read_parquet(?, hive_partitioning = false)"
        db.execute(f"insert into core.{name} by name {rows}", [file])
