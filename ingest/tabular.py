"""Opening a CSV or Parquet file as a table of text, for the readers of tabular formats."""

import csv
import gzip
import io
import zlib
from collections.abc import Iterable
from pathlib import Path

import pyarrow.parquet as pq

from ingest.errors import IngestError
from warehouse.connection import Connection
from warehouse.schema import literal


def _starts_with(path: Path, magic: bytes) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(magic)) == magic


def is_parquet(path: Path) -> bool:
    return _starts_with(path, b"PAR1")


def _is_gzip(path: Path) -> bool:
    return _starts_with(path, b"\x1f\x8b")


def header(path: Path) -> list[str]:
    """The column names, in lower case."""
    try:
        if is_parquet(path):
            names = pq.read_schema(path).names
        else:
            with (gzip.open if _is_gzip(path) else open)(path, "rb") as stream:
                line = stream.readline(65536).decode("utf-8-sig", errors="replace")
            names = next(csv.reader(io.StringIO(line)), [])
    except (OSError, EOFError, ValueError, zlib.error, csv.Error) as error:
        raise IngestError(f"the file is damaged: {error}") from error
    return [name.strip().lower() for name in names]


def open_table(db: Connection, path: Path, wanted: Iterable[str]) -> None:
    """Create the view `given` with the wanted columns as text; those that the file lacks are empty."""
    names = header(path)
    if is_parquet(path):
        scan = f"read_parquet({literal(str(path))})"
    else:
        columns = ", ".join(f"c{index}: 'varchar'" for index in range(len(names)))
        scan = f"""read_csv({literal(str(path))}, columns = {{{columns}}}, header = true, auto_detect = false,
            delim = ',', quote = '"', escape = '"', store_rejects = true,
            compression = '{"gzip" if _is_gzip(path) else "none"}')"""
    cells = {name: f"nullif(#{index + 1}::varchar, '')" for index, name in enumerate(names)}
    select = ", ".join(f'{cells.get(name, "null::varchar")} as "{name}"' for name in wanted)
    db.execute(f"create or replace temp view given as select {select} from {scan}")


def stage_malformed_lines(db: Connection, path: Path) -> None:
    """After `given` has been read once: stage the lines that were no rows of the table."""
    if not is_parquet(path):
        db.execute("""
            insert into staged by name
            select line - 1 as "row", 'malformed line: ' || lower(min(error_type)::varchar) as reason,
                min(csv_line) as content
            from reject_errors group by line
        """)
