"""Parquet, whose columns may be typed or text."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, cast

import polars as pl
import pyarrow as pa

from knockon._ingest.errors import IngestError
from knockon._ingest.files.tabular.layout import Chunk, Layout, chunk_of

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile

CHUNK_ROWS = 200_000


def is_parquet(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(4) == b"PAR1"


@contextmanager
def _opened(path: Path) -> Iterator["ParquetFile"]:
    from pyarrow.parquet import ParquetFile  # Slow to import, and most tables are text.

    try:
        with path.open("rb") as stream:
            yield ParquetFile(stream)
    except (pa.ArrowException, OSError, pl.exceptions.PolarsError) as error:
        raise IngestError(f"the Parquet file is damaged or cut short ({error})") from error


def headers(path: Path) -> list[str]:
    with _opened(path) as file:
        return list(file.schema_arrow.names)


def chunks(path: Path, layout: Layout) -> Iterator[Chunk]:
    layout.check(names := headers(path))
    with _opened(path) as file:
        for batch in file.iter_batches(CHUNK_ROWS):
            yield chunk_of(cast(pl.DataFrame, pl.from_arrow(batch)), names, layout)
