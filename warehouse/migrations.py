"""The warehouse's format version, and the steps that bring an older file up to it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from knockon._warehouse.connection import Connection, scalar, transaction
from knockon._warehouse.errors import WarehouseError
from knockon._warehouse.tables import all_tables, all_views


def _add_missing_columns(db: Connection) -> None:
    """New columns stand at the end of their table, and are empty in the rows that are already there."""
    query = "select schema_name || '.' || table_name, list(column_name) from duckdb_columns() group by 1"
    stored = dict(db.execute(query).fetchall())
    for name, table in all_tables().items():
        for column in table.columns:
            if name in stored and column.name not in stored[name]:
                db.execute(f'alter table {name} add column "{column.name}" {column.type}')


def _mark_suggestions(db: Connection) -> None:
    _add_missing_columns(db)
    if scalar(db, "select count(*) from duckdb_tables() where table_name = 'suggestions'"):
        db.execute("update results.suggestions set held = coalesce(gain_low_min > 0, false)")


# MIGRATIONS[n] turns format n + 1 into format n + 2. Any change to the tables needs one; for a
# new table or view it may be empty, since whatever is declared and missing is created afterwards.
MIGRATIONS: list[Callable[[Connection], None]] = [_add_missing_columns, _mark_suggestions]


def current_version() -> int:
    return len(MIGRATIONS) + 1


def stored_version(db: Connection) -> int:
    """The file's format version. A file that this release cannot understand is refused."""
    if not scalar(
        db, "select count(*) from duckdb_tables() where schema_name = 'meta' and table_name = 'format'"
    ):
        raise WarehouseError(
            "warehouse.duckdb is not a knockon warehouse. Move it away or choose another --home."
        )
    version: int = scalar(db, "select version from meta.format")
    if version > current_version():
        raise WarehouseError(
            f"The warehouse has format version {version}, written by a newer knockon; "
            f"this one knows up to {current_version()}. Upgrade knockon. Nothing was changed."
        )
    return version


@contextmanager
def _unoptimised(db: Connection) -> Iterator[None]:
    """Each of a thousand comments is a statement, in which DuckDB would look for something to optimise."""
    db.execute("pragma disable_optimizer")
    yield
    db.execute("pragma enable_optimizer")


def create(db: Connection) -> None:
    """Create whatever is declared and missing, and stamp the file with the current version."""
    tables, views = all_tables(), all_views()
    with _unoptimised(db), transaction(db):
        for schema in sorted({name.split(".")[0] for name in [*tables, *views]}):
            db.execute(f"create schema if not exists {schema}")
        db.execute(";".join(statement for table in tables.values() for statement in table.ddl()))
        for view in views.values():
            db.execute(";".join(view.ddl()))
        db.execute(f"""
            create or replace table meta.format as select {current_version()} as version;
            comment on table meta.format is 'The format of this file.';
            comment on column meta.format.version is 'Format version.'
        """)


def migrate(db: Connection) -> None:
    pending = MIGRATIONS[stored_version(db) - 1 :]
    for step in pending:
        step(db)
    if pending:
        create(db)
