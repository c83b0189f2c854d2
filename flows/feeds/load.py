"""Finding files and loading them into the warehouse."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from knockon._flows.console import tell
from knockon._flows.demo import home as demo_home
from knockon._flows.errors import UsageError
from knockon._ingest import raw
from knockon._ingest.formats import ReadOptions
from knockon._ingest.incoming import Incoming
from knockon._ingest.load import identify, load_log, saved_calls
from knockon._ingest.load.load_log import Load
from knockon._ingest.load.run import load_together
from knockon._warehouse.home import SIMULATED, Home
from knockon._warehouse.store import Draft, drafting


def find_files(
    paths: Iterable[Path], source: str | None, format: str | None, options: ReadOptions
) -> list[Incoming]:
    found = []
    for path in paths:
        if not path.exists():
            raise UsageError(f"{path} does not exist")
        if not path.is_dir() and not path.is_file():
            raise UsageError(f"{path} is no file or folder; save its content to a file first")
        found += [
            Incoming(file, str(file.resolve()), source, format, options, is_named=file == path)
            for file in (_files_within(path) if path.is_dir() else [path])
        ]
    return found


def _files_within(folder: Path) -> list[Path]:
    """Without hidden files, and without what a desktop or an open workbook leaves behind."""
    return sorted(
        file
        for file in folder.rglob("*")
        if file.is_file()
        and not any(part.startswith((".", "~$", "__MACOSX")) for part in file.relative_to(folder).parts)
    )


def load_files(home: Home, files: Sequence[Incoming]) -> list[Load]:
    """Load and publish. A file that fails does not stop the others."""
    if any(file.source != SIMULATED for file in files):
        demo_home.set_aside(home)
    with drafting(home, keep_open=True) as draft:
        groups, refused = identify.group_files(files, home.scratch)
        loads = _load_each(draft, groups)
        record_failures(draft, [load for load in refused if load.status == "failed"])
        return loads + refused


def replay(draft: Draft) -> list[Load]:
    """Empty `core` and load everything in raw/ again, in the original order and with the original options.

    A source that was pruned starts from its saved calls, and only its later loads are repeated.
    """
    home, saved = draft.home, saved_calls.of_every_source(draft.home)
    with draft.write() as db:
        for (table,) in db.execute(
            "select table_name from duckdb_tables() where schema_name = 'core'"
        ).fetchall():
            db.execute(f"delete from core.{table}")
        for each in saved:
            saved_calls.put_back(db, each)
            tell(f"Source {each.source} was pruned, and starts from {each.folder.relative_to(home.path)}.")
    with draft.kept_open() as kept:
        loads = _load_each(kept, _noted_files(home, saved), is_replay=True)
    # A file whose rows were all rejected failed the first time too, so the replay did not go wrong.
    return [load for load in loads if load.status != "failed" or not load.rows_read]


def _noted_files(home: Home, saved: list[saved_calls.Saved]) -> Iterator[list[Incoming]]:
    for noted in raw.noted_loads(home, skipping={each.source: each.lines for each in saved}):
        with TemporaryDirectory(dir=home.scratch) as unpacked:
            yield raw.incoming(home, noted, Path(unpacked))


def _load_each(draft: Draft, groups: Iterable[list[Incoming]], *, is_replay: bool = False) -> list[Load]:
    return [load for files in groups for load in load_together(draft, files, is_replay=is_replay)]


def record_failures(draft: Draft, failures: list[Load]) -> None:
    if failures:
        with draft.write() as db:
            for load in failures:
                load_log.record_failure(db, load, load.message)


def describe(load: Load) -> str:
    if load.status == "failed":
        return f"{load.file} was not loaded: {load.message}"
    if load.status == "skipped":
        return f"{load.file} was skipped: {str(load.message).partition(' (')[0]}"
    if load.status == "unchanged":
        return f"{load.file}: already loaded into source {load.source}"
    return (
        f"{load.file} -> source {load.source}: {load.rows_read:,} rows read = {load.rows_loaded:,} loaded "
        f"+ {load.rows_duplicate:,} duplicate + {load.rows_rejected:,} rejected"
    )


def warnings(load: Load) -> list[str]:
    """What the user should know about a file that did load."""
    notes = (load.message or "").splitlines() if load.status == "loaded" else []
    return [f"{load.file}: {note}" for note in notes]
