"""Reading the published warehouse, and replacing it: lock, copy, write, check, rename."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from warehouse import migrations
from warehouse.connection import Connection, connect, scalar
from warehouse.errors import WarehouseError
from warehouse.home import Home


@contextmanager
def published(home: Home) -> Iterator[Connection]:
    """The published warehouse, read-only."""
    if not home.warehouse.exists():
        raise WarehouseError(
            f"There is no warehouse in {home.path} yet. "
            "Fill one with `knockon demo`, `knockon run` or `knockon ingest PATH`."
        )
    with connect(home.warehouse, read_only=True) as db:
        migrations.stored_version(db)
        yield db


@dataclass(frozen=True)
class Draft:
    """The next warehouse. It is copied from the published one at the first write, and not before."""

    home: Home

    @property
    def path(self) -> Path:
        return self.home.scratch / "draft.duckdb"

    @contextmanager
    def write(self) -> Iterator[Connection]:
        is_new = not self.path.exists() and not self.home.warehouse.exists()
        if not is_new and not self.path.exists():
            partial = self.path.with_suffix(".partial")
            shutil.copyfile(self.home.warehouse, partial)
            partial.replace(self.path)
        with connect(self.path) as db:
            (migrations.create if is_new else migrations.migrate)(db)
            yield db

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """The newest state in the current format, without making a copy where none is needed."""
        if self.home.warehouse.exists() and not self.path.exists():
            with published(self.home) as db:
                if migrations.stored_version(db) == migrations.current_version():
                    yield db
                    return
        with self.write() as db:
            yield db


@contextmanager
def drafting(home: Home) -> Iterator[Draft]:
    """Hold the lock and give a draft, which is published if the block ends without an error."""
    home.path.mkdir(parents=True, exist_ok=True)
    with FileLock(home.path / "warehouse.lock"):
        shutil.rmtree(home.scratch, ignore_errors=True)
        home.scratch.mkdir()
        draft = Draft(home)
        try:
            yield draft
            if draft.path.exists():
                _publish(draft)
        finally:
            shutil.rmtree(home.scratch, ignore_errors=True)


def _publish(draft: Draft) -> None:
    with draft.write() as db:
        unbalanced = "from core.loads where rows_read <> rows_loaded + rows_duplicate + rows_rejected"
        if file := scalar(db, f"select file {unbalanced}"):
            raise WarehouseError(f"The row counts of {file} do not add up, so nothing was published.")
        db.execute("checkpoint")
    with draft.path.open("rb+") as stream:
        os.fsync(stream.fileno())
    draft.path.replace(draft.home.warehouse)
