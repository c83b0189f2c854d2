"""Prefect's empty database, without the hundred migrations by which Prefect would arrive at it.

`sql/prefect.sql` is their outcome in the pinned release, and `make pins` writes it again by running this
module. A later Prefect migrates onwards from there. An earlier one makes its database by itself.
"""

import importlib.util
import os
import re
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

SCHEMA = Path(__file__).parent / "sql" / "prefect.sql"
FILE_NAME = "prefect.db"

_HEADER = "-- The SQLite schema of Prefect (Apache License 2.0), written by `make pins`. Do not edit.\n"
_MIGRATE = """import asyncio
from prefect.server.database import provide_database_interface
asyncio.run(provide_database_interface().create_db())"""


def create(folder: Path) -> None:
    """Give Prefect's home folder a database, unless it has one. On any failure that is left to Prefect."""
    if (folder / FILE_NAME).exists():
        return
    script = SCHEMA.read_text(encoding="utf-8")
    if _is_known(revision(script)):
        with suppress(sqlite3.Error), closing(sqlite3.connect(folder / FILE_NAME)) as db:
            db.executescript(script)  # It is one transaction.


def revision(script: str) -> str:
    """The last migration that went into a dump."""
    [found] = re.findall(r"""INSERT INTO "alembic_version" VALUES\('(\w+)'\)""", script)
    return str(found)


def _is_known(revision: str) -> bool:
    """Whether the installed Prefect has a migration. Importing it to ask would take seconds."""
    spec = importlib.util.find_spec("prefect")
    if not spec or not spec.origin:
        return False
    migrations = Path(spec.origin).parent / "server" / "database" / "_migrations" / "versions" / "sqlite"
    return any(migrations.glob(f"*_{revision}_*.py"))


def dump(folder: Path) -> str:
    with closing(sqlite3.connect(folder / FILE_NAME)) as db:
        return _HEADER + "".join(f"{' '.join(statement.split())}\n" for statement in db.iterdump())


def migrate(folder: Path) -> None:
    """Let Prefect make its database, or bring it up to date."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment |= {"PREFECT_HOME": str(folder), "DO_NOT_TRACK": "1"}
    subprocess.run([sys.executable, "-c", _MIGRATE], env=environment, check=True)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        migrate(Path(scratch))
        SCHEMA.write_text(dump(Path(scratch)), encoding="utf-8")
