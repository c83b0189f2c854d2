"""Opening DuckDB the same way everywhere, and running SQL files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

Connection = duckdb.DuckDBPyConnection

# Older DuckDB clients can open the file, and a newer library does not upgrade it unasked.
STORAGE_VERSION = "v1.2.0"


def connect(path: Path | None = None, *, read_only: bool = False) -> Connection:
    """A connection in UTC that downloads no extension; in memory without a path."""
    db = duckdb.connect(
        str(path or ":memory:"),
        read_only=read_only,
        config={"autoinstall_known_extensions": False, "storage_compatibility_version": STORAGE_VERSION},
    )
    db.execute("set timezone = 'UTC'; set enable_progress_bar = false")
    return db


@contextmanager
def transaction(db: Connection) -> Iterator[None]:
    db.begin()
    try:
        yield
    except BaseException:
        db.rollback()
        raise
    db.commit()


def scalar(db: Connection, query: str, *values: Any) -> Any:
    """The first value of the first row, or None without rows."""
    rows = db.execute(query, values).fetchall()
    return rows[0][0] if rows else None


def sql_file(beside: str, name: str) -> str:
    """The text of `sql/<name>.sql` beside a module, which passes its `__file__`."""
    return (Path(beside).parent / "sql" / f"{name}.sql").read_text(encoding="utf-8")


def run_file(db: Connection, beside: str, name: str, **values: Any) -> Connection:
    """Run `sql/<name>.sql` beside a module, binding `$name` parameters. The last result can be fetched."""
    script = sql_file(beside, name)
    for statement in filter(str.strip, re.split(r";[ \t]*$", script, flags=re.MULTILINE)):
        db.execute(statement, {key: values[key] for key in re.findall(r"\$([a-z_]+)", statement)})
    return db
