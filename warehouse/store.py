"""Reading the published warehouse, and replacing it: lock, copy, write, check, rename."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from knockon._warehouse import migrations
from knockon._warehouse.connection import Connection, connect, scalar
from knockon._warehouse.errors import WarehouseError
from knockon._warehouse.home import Home
from knockon._warehouse.lock import locked
from knockon._warehouse.opening import (
    Keeper,
    is_current,
    is_damaged,
    is_disk_full,
    log_of,
    open_file,
    open_in_place,
)
from knockon._warehouse.tables import all_tables


@contextmanager
def published(home: Home) -> Iterator[Connection]:
    """The published warehouse in the current format, read-only. The file itself is never changed."""
    if not home.warehouse.exists():
        raise WarehouseError(
            f"There is no warehouse in {home.path} yet. "
            "Fill one with `knockon demo`, `knockon run` or `knockon ingest PATH`."
        )
    with ExitStack() as stack:
        db = open_in_place(home)
        if db is None:
            copy = (
                Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="knockon-"))) / "warehouse.duckdb"
            )
            shutil.copyfile(home.warehouse, copy)
            with open_file(copy) as writable:
                migrations.migrate(writable)
            db = open_file(copy, read_only=True)
        yield stack.enter_context(db)


@dataclass(frozen=True)
class Draft:
    """The next warehouse. It is copied from the published one at the first write, and not before."""

    home: Home
    keeper: Keeper | None = field(default=None, compare=False)

    @property
    def path(self) -> Path:
        return self.home.scratch / "draft.duckdb"

    def start_from(self, original: Path | None) -> None:
        """Begin again as a copy of a warehouse file, or empty, in the current format."""
        is_ready = original == self.home.warehouse and is_current(self.home)
        self._let_go()
        partial = self.path.with_name("partial.duckdb")
        for leftover in (self.path, partial, log_of(self.path), log_of(partial)):
            leftover.unlink(missing_ok=True)
        if original:
            shutil.copyfile(original, partial)
        if not is_ready:
            with open_file(partial) as db:
                (migrations.migrate if original else migrations.create)(db)
                db.execute("checkpoint")
        partial.replace(self.path)

    @contextmanager
    def write(self) -> Iterator[Connection]:
        if not self.path.exists():
            self.start_from(self.home.warehouse if self.home.warehouse.exists() else None)
        with connect(self.path) as db:
            if self.keeper:
                self.keeper.keep(self.path, read_only=False)
            try:
                yield db
            except Exception:
                self._let_go()  # After some errors DuckDB refuses all work until the file is opened anew.
                raise

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """The newest state in the current format, without making a copy where none is needed."""
        is_untouched = self.home.warehouse.exists() and not self.path.exists()
        in_place = open_in_place(self.home) if is_untouched else None
        with in_place or self.write() as db:
            if in_place and self.keeper:
                self.keeper.keep(self.home.warehouse, read_only=True)
            yield db

    @contextmanager
    def kept_open(self) -> Iterator["Draft"]:
        """The same draft, for many small steps: the file in use stays open until the end of the block."""
        with closing(Keeper()) as keeper:
            yield Draft(self.home, keeper)

    def _let_go(self) -> None:
        if self.keeper:
            self.keeper.close()


_open_draft: ContextVar[Draft | None] = ContextVar("draft", default=None)


@contextmanager
def drafting(home: Home, *, keep_open: bool = False) -> Iterator[Draft]:
    """Hold the lock and give a draft, which is published if the block ends without an error.

    Within another such block it gives that block's draft, so that several steps are published as one.
    """
    draft = Draft(home)
    in_use = draft.kept_open() if keep_open else nullcontext(draft)
    if _open_draft.get() == draft:
        with in_use as given:
            yield given
        return
    with locked(home):
        token = _open_draft.set(draft)
        try:
            shutil.rmtree(home.scratch, ignore_errors=True)
            home.scratch.mkdir()
            with in_use as given:
                yield given
                is_publishable = draft.path.exists() and _passes_checks(draft)
            if is_publishable:
                _publish(draft)
        except Exception as error:
            if is_disk_full(error):
                raise WarehouseError(
                    f"The disk is full ({str(error).splitlines()[0]}). The published warehouse is unchanged; "
                    f"make room in {home.path} and run again."
                ) from error
            raise
        finally:
            _open_draft.reset(token)
            shutil.rmtree(home.scratch, ignore_errors=True)


def _passes_checks(draft: Draft) -> bool:
    """False for a first warehouse into which nothing was written."""
    with draft.write() as db:
        unbalanced = "from core.loads where rows_read <> rows_loaded + rows_duplicate + rows_rejected"
        if file := scalar(db, f"select file {unbalanced}"):
            raise WarehouseError(f"The row counts of {file} do not add up, so nothing was published.")
        db.execute("checkpoint")
        return draft.home.warehouse.exists() or any(
            scalar(db, f"select count(*) from {name}") for name in all_tables()
        )


def _publish(draft: Draft) -> None:
    """Each step is one rename, so a whole warehouse stands under the published name at every moment."""
    home = draft.home
    _flush(draft.path, os.O_RDWR)
    # A damaged file must not take the place of the good one before it.
    if home.warehouse.exists() and not is_damaged(home):
        kept = home.scratch / "previous.duckdb"
        try:
            kept.hardlink_to(home.warehouse)
        except OSError:
            shutil.copyfile(home.warehouse, kept)
        kept.replace(home.previous)
    try:
        log_of(home.warehouse).unlink(missing_ok=True)
        draft.path.replace(home.warehouse)
    except PermissionError as error:
        raise WarehouseError(
            f"{home.warehouse} cannot be replaced ({error.strerror}). "
            "On Windows, close the programs that have it open and run again."
        ) from error
    with suppress(OSError):  # Not every system can flush a folder.
        _flush(home.path, os.O_RDONLY)


def _flush(path: Path, mode: int) -> None:
    handle = os.open(path, mode)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
