"""Parquet, whose columns may be typed or text."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from knockon._ingest.errors import IngestError
from knockon._ingest.files.tabular.layout import Chunk, Layout, chunk_of

CHUNK_ROWS = 200_000


def is_parquet(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(4) == b"PAR1"


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with path.open("rb") as stream:
            yield pq.ParquetFile(stream)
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
