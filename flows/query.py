"""Listing the tables, checking a user's SQL, and choosing the time zone of its results."""

import re
from difflib import get_close_matches

import duckdb

from knockon._flows.errors import RunError, UsageError
from knockon._warehouse.connection import Connection
from knockon._warehouse.schema import literal

# These answer most questions, so they are listed first.
FIRST = [
    *["punctuality_by_day", "punctuality_by_line", "punctuality_by_station", "punctuality", "hindrances"],
    *["calls", "lines", "results.suggestions", "validation.scorecard"],
]

# A query can call these, and they write DuckDB's log or profile to a file of its choice.
_WRITING_FUNCTIONS = ("enable_logging", "enable_profiling")

_FULL_NAME = "if(schema_name = 'main', '', schema_name || '.') || {}"
CONTENTS = f"""
    select * from (
        select {_FULL_NAME.format("table_name")} as "table", comment as "one row is" from duckdb_tables()
        union all
        select {_FULL_NAME.format("view_name")}, comment from duckdb_views() where not internal
    ) order by list_position({FIRST}, "table") nulls last,
        list_position(['core', 'params', 'results', 'validation', 'history', 'meta'],
            split_part("table", '.', 1)) nulls first,
        "table"
"""


def describe(db: Connection, asked: str) -> tuple[str, duckdb.DuckDBPyRelation]:
    """What a row of a table or view is, and its columns. The schema may be left off where that is clear."""
    rows: dict[str, str] = dict(db.execute(CONTENTS).fetchall())
    name = asked.strip().lower().removeprefix("main.")
    meant = [name] if name in rows else [table for table in rows if table.endswith(f".{name}")]
    if len(meant) != 1:
        close = meant or [table for table in rows if name in table] or get_close_matches(name, rows)
        advice = f"did you mean {' or '.join(close[:4])}?" if close else "`knockon sql` lists them"
        raise UsageError(f"there is no table {asked!r}; {advice}")
    columns = f"""select column_name as "column", data_type as type, comment as meaning from duckdb_columns()
        where {_FULL_NAME.format("table_name")} = {literal(meant[0])} order by column_index"""
    return f"{meant[0]}: {rows[meant[0]]}", db.sql(columns)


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
    if kinds == [duckdb.StatementType.EXPLAIN]:
        _require_a_query(db, _explained(query))  # EXPLAIN ANALYZE runs its statement.
        return db.sql(query)
    return db.sql(_require_a_query(db, query))


def _require_a_query(db: Connection, query: str) -> str:
    """The text to run."""
    kinds = [statement.type for statement in db.extract_statements(query)]
    writes = any(name in query.lower() for name in _WRITING_FUNCTIONS)
    if writes or kinds not in ([duckdb.StatementType.SELECT], [duckdb.StatementType.MULTI]):
        raise RunError("`knockon sql` is read-only and takes one query. To save a result, use --output FILE.")
    # DuckDB makes several statements of whatever holds a PIVOT. Only a query can stand in brackets.
    return f"from ({query.rstrip().rstrip(';')}\n)" if kinds == [duckdb.StatementType.MULTI] else query


def _explained(statement: str) -> str:
    """What follows EXPLAIN, and its ANALYZE, VERBOSE or options in brackets."""
    text = statement.encode()  # DuckDB counts bytes.
    starts = [start for start, kind in duckdb.tokenize(statement) if kind.name != "comment"]
    words = [re.split(rb"(?<=.)\W", text[start:], maxsplit=1)[0].lower() for start in starts]
    first = words.index(b"explain") + 1
    if text[starts[first] :].startswith(b"(") and words[first + 1] in (b"analyze", b"analyse", b"format"):
        first = next(n for n in range(first, len(starts)) if text[starts[n] :].startswith(b")")) + 1
    while words[first] in (b"analyze", b"analyse", b"verbose"):
        first += 1
    return text[starts[first] :].decode()


def short_error(error: duckdb.Error) -> RunError:
    """DuckDB's message without the echo of the query."""
    return RunError(" ".join(re.split(r"\n\s*LINE \d+:", str(error))[0].split())[:400])
