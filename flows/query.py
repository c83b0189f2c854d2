"""Checking a user's SQL, and choosing the time zone of its results."""

import re

import duckdb

from knockon._flows.errors import RunError, UsageError
from knockon._warehouse.connection import Connection

CONTENTS = """
    select * from (
        select schema_name || '.' || table_name as "table", comment as "one row is" from duckdb_tables()
        union all
        select if(schema_name = 'main', '', schema_name || '.') || view_name, comment
        from duckdb_views() where not internal
    ) order by list_position(['core', 'params', 'results', 'validation', 'history', 'meta'],
        split_part("table", '.', 1)) nulls first, "table"
"""


def read_times_as_local(db: Connection, zone: str | None = None) -> None:
    """Set the session's zone: the one asked for, else one that agrees with the calls' own offset."""
    if zone is None:
        zone = _local_zone(db)
    try:
        db.execute("set timezone = ?", [zone])
    except duckdb.Error:
        raise UsageError(f"there is no time zone {zone!r}; name one such as Europe/Prague") from None


def _local_zone(db: Connection) -> str:
    sample = db.execute(
        "select coalesce(planned_arrival, planned_departure)::varchar, utc_offset_s from core.calls limit 1"
    ).fetchall()
    if not sample:
        return "UTC"
    [(instant, offset_s)] = sample
    named = db.execute("select distinct options ->> 'timezone' from core.loads order by 1").fetchall()
    for zone in [*(name for (name,) in named if name), "Europe/Amsterdam"]:
        agrees = "select epoch(timezone($2, $1::timestamptz)) - epoch($1::timestamptz) = $3"
        if db.execute(agrees, [instant, zone, offset_s]).fetchall()[0][0]:
            return str(zone)
    return f"Etc/GMT{-offset_s // 3600:+}" if offset_s % 3600 == 0 else "UTC"


def checked_query(db: Connection, query: str) -> duckdb.DuckDBPyRelation:
    """A read-only connection could still write other files, with COPY or ATTACH, so only queries pass."""
    kinds = [statement.type for statement in db.extract_statements(query)]
    if kinds == [duckdb.StatementType.MULTI]:
        # DuckDB makes several statements of whatever holds a PIVOT. Only a query can stand in brackets.
        return db.sql(f"from ({query.rstrip().rstrip(';')}\n)")
    if kinds not in ([duckdb.StatementType.SELECT], [duckdb.StatementType.EXPLAIN]):
        raise RunError("`knockon sql` is read-only and takes one query. To save a result, use --output FILE.")
    return db.sql(query)


def short_error(error: duckdb.Error) -> RunError:
    """DuckDB's message without the echo of the query."""
    return RunError(" ".join(re.split(r"\n\s*LINE \d+:", str(error))[0].split())[:400])
