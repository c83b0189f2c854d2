"""A user's SQL over the cells of a table, run in a database that reaches no file and no network."""

import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import duckdb
import polars as pl

from knockon._ingest.errors import IngestError
from knockon._ingest.files.tabular import cells
from knockon._ingest.files.tabular.ahead import prefetch
from knockon._ingest.files.tabular.json_lines import as_json
from knockon._ingest.files.tabular.layout import Chunk, Column, Layout, chunk_of, key
from knockon._ingest.files.tabular.reading import chunks
from knockon._ingest.formats import ReadOptions
from knockon._warehouse.connection import Connection, scalar

CHUNK_ROWS = 200_000
MOST_COLUMNS = 16_384  # Those of a spreadsheet.
MEMORY_LIMIT = "1GB"  # What a query needs beyond this spills to disk.

_WORDS = re.compile(r"""--[^\n]*|'[^']*'|"([^"]+)"|(\w+)""")
_KEPT_TYPES = ("DATE", "TIMESTAMP", "DOUBLE", "FLOAT", "DECIMAL")
_MALFORMED = {"row": pl.Int64, "reason": pl.String, "content": pl.String}


class _EveryColumn(Layout):
    """Takes every column. Its own columns are only the words by which the header row is found."""

    def hits(self, headers: Iterable[str]) -> int:
        """Among rows that name equally many, the fullest wins: a title has few cells."""
        filled = [header for header in headers if header.strip()]
        if 2 * sum(bool(re.search(r"\S[,;\t]\S", header)) for header in filled) > len(filled):
            return 0  # Split at the wrong mark, as `basic|drp;basic|plan` can be.
        return super().hits(filled) * MOST_COLUMNS + len(filled)

    def places(self, headers: Sequence[str]) -> dict[str, int]:
        """A point before each name keeps it apart from `reason`. A repeated header gets a number."""
        places: dict[str, int] = {}
        for index, header in enumerate(map(cells.tidy, headers)):
            if header:
                is_taken = f".{header}".lower() in map(str.lower, places)
                places[f".{header}_{index + 1}" if is_taken else f".{header}"] = index
        return places


@dataclass(frozen=True)
class Result:
    db: Connection
    layout: Layout
    malformed: pl.DataFrame
    """The file's lines that are no rows of it, which the query did not see."""
    left_out: int

    def chunks(self) -> Iterator[Chunk]:
        with self.db.cursor() as cursor:
            for batch in cursor.sql("from result").to_arrow_reader(CHUNK_ROWS):
                table = cast(pl.DataFrame, pl.from_arrow(batch))
                yield chunk_of(table, table.columns, self.layout)


@contextmanager
def queried(path: Path, layout: Layout, options: ReadOptions) -> Iterator[Result]:
    """The result of `options.query`, which must have the layout's columns."""
    query = str(options.query)
    words = {quoted or bare for quoted, bare in _WORDS.findall(query)} | set(layout.columns)
    every_column = _EveryColumn(
        {word: Column(word, "text") for word in words if key(word)}, [], takes_nested=True
    )
    with tempfile.TemporaryDirectory(prefix="knockon-") as spill, _closed_database(spill, options) as db:
        malformed = _fill(db, chunks(path, every_column, options.encoding))
        given = scalar(db, "select count(*) from file")
        _run(db, query, layout)
        yield Result(db, layout, malformed, max(given - scalar(db, "select count(*) from result"), 0))


def _closed_database(spill: str, options: ReadOptions) -> Connection:
    db = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "memory_limit": MEMORY_LIMIT,
            "temp_directory": spill,
        }
    )
    db.execute("set global timezone = ?", [options.timezone or "UTC"])
    db.execute("""set enable_progress_bar = false; set python_enable_replacements = false;
        set enable_external_access = false; set lock_configuration = true""")
    return db


def _fill(db: Connection, found: Iterator[Chunk]) -> pl.DataFrame:
    """Make the table `file`, and return the malformed lines."""
    malformed, done = [pl.DataFrame(schema=_MALFORMED)], 0
    known: set[str] = set()
    for chunk in prefetch(found):
        rows = pl.DataFrame([_as_text(column) for column in chunk.cells if column.name != "reason"])
        if "reason" in chunk.cells.columns and len(faulty := chunk.cells["reason"].is_not_null().arg_true()):
            lines = [faulty + done + 1, chunk.cells["reason"].gather(faulty), chunk.content(faulty)]
            malformed.append(pl.DataFrame(dict(zip(_MALFORMED, lines, strict=True)), _MALFORMED))
        done += chunk.cells.height
        if not rows.width:
            continue
        for name in (name for name in rows.columns if name.lower() not in known):
            column = f"{_quoted(name)} varchar"
            db.execute(f"alter table file add column {column}" if known else f"create table file ({column})")
            known.add(name.lower())
        db.register(
            "batch", rows.filter(pl.any_horizontal(pl.nth(range(rows.width)).is_not_null())).to_arrow()
        )
        db.execute("insert into file by name from batch").unregister("batch")
    if not known:
        raise IngestError("it has no header")
    return pl.concat(malformed)


def _as_text(column: pl.Series) -> pl.Series:
    """A list or a record becomes JSON text."""
    name = column.name[1:]
    if column.dtype.is_nested():
        return pl.Series(
            name, [None if cell is None else as_json(cell) for cell in column.to_list()], pl.String
        )
    if column.dtype == pl.Duration:
        return pl.Series(name, dtype=pl.String).extend_constant(None, len(column))
    text = cells.as_text(column)
    if column.dtype == pl.Datetime:
        text = text.str.replace(r"\.0+($|[+-])", "$1")
    return cells.trimmed(text).alias(name)


def _run(db: Connection, query: str, layout: Layout) -> None:
    """Make the table `result`. Its times and fractions stay typed, and all else is text."""
    try:
        statements = db.extract_statements(query)
        # DuckDB makes several statements of whatever holds a PIVOT. Only a query can stand in brackets.
        if [each.type for each in statements] == [duckdb.StatementType.MULTI]:
            query = f"from ({query.rstrip().rstrip(';')}\n)"
        elif [each.type for each in statements] != [duckdb.StatementType.SELECT]:
            raise IngestError("the query must be one SELECT over the table `file`")
        result = db.sql(query)
        _check_columns(result.columns, layout)
        columns = [
            f"#{place}{'' if str(type).startswith(_KEPT_TYPES) else '::varchar'} as {_quoted(name)}"
            for place, (name, type) in enumerate(zip(result.columns, result.types, strict=True), 1)
        ]
        result.select(", ".join(columns)).create("result")
    except duckdb.PermissionException:
        raise IngestError("the query may read only the table `file`: no other file, and no network") from None
    except duckdb.Error as error:
        cause = " ".join(re.split(r"\n\s*(LINE \d+:|Candidate bindings)", str(error))[0].split())[:400]
        headers = ", ".join(map(repr, db.table("file").columns[:40]))
        raise IngestError(
            f"the query failed: {cause.rstrip('.!')}. The file's columns are {headers}"
        ) from None


def _check_columns(names: list[str], layout: Layout) -> None:
    try:
        Layout(layout.columns, layout.required).check(names)
    except IngestError as error:
        raise IngestError(f"the query's result is no table of plain calls: {error}") from None


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))
