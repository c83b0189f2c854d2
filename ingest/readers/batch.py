"""Collecting the records of a batch file by file, so that one damaged file does not fail the others."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import polars as pl

from knockon._ingest import staging
from knockon._ingest.errors import IngestError
from knockon._ingest.formats import Reading
from knockon._warehouse.connection import Connection

ROWS_AT_ONCE = 250_000
CONTENT_KEPT = 1000  # Characters of a rejected record: enough to recognise it.
REJECT = {"file": pl.String, "row": pl.Int64, "reason": pl.String, "content": pl.String}


class RecordBuffer:
    """Fills the temporary table `parsed`. Each row also gets its `file`, and its record's number as `row`."""

    def __init__(self, db: Connection, schema: dict[str, Any]) -> None:
        self.db, self.schema = db, {"file": pl.String, "file_number": pl.Int32, "row": pl.Int64} | schema
        self.names: dict[str, str] = {}
        """Station code -> name."""
        self.records = 0
        self._failed: dict[Path, str] = {}
        self._rows: list[tuple] = []
        self._rejects: list[tuple] = []
        self._file, self._file_number, self._row = "", 0, 0
        db.register("batch", pl.DataFrame(schema=self.schema).to_arrow())
        db.execute("create or replace temp table parsed as from batch").unregister("batch")

    def add(self, rows: Iterable[tuple]) -> None:
        """One record, which gives a row for each of its events."""
        self._row += 1
        self.records += 1
        place = self._file, self._file_number, self._row
        self._rows += [place + row for row in rows]
        if len(self._rows) >= ROWS_AT_ONCE:
            self._flush()

    def repeat(self, count: int) -> None:
        """Count records that repeat earlier ones, without storing them."""
        self._row += count
        self.records += count

    def reject(self, reason: str, content: str) -> None:
        self._row += 1
        self._rejects.append((self._file, self._row, reason, content[:CONTENT_KEPT]))

    def read_files(self, files: Iterable[tuple[int, Path]], read: Callable[[Path], None]) -> None:
        """Read the numbered files. Of two messages with the same time, that of the higher number counts."""
        for number, path in files:
            self._file, self._file_number, self._row = path.name, number, 0
            records, rejects = self.records, len(self._rejects)
            try:
                read(path)
            except IngestError as error:
                self._failed[path], self.records = str(error), records
                del self._rejects[rejects:]
                self._flush()
                self.db.execute("delete from parsed where file_number = ?", [number])
        self._flush()
        staging.stage(self.db, pl.DataFrame(self._rejects, schema=REJECT, orient="row"))
        staging.stage_names(self.db, self.names)

    def reading(self) -> Reading:
        return Reading(records=self.records, failed=self._failed)

    def _flush(self) -> None:
        staging.stage(self.db, pl.DataFrame(self._rows, schema=self.schema, orient="row"), "parsed")
        self._rows = []
