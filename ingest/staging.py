"""The shape in which every reader hands over its records.

`staged` has the columns of `core.calls`, all optional, and four more. A record that the reader
itself cannot use has a `reason` and its `content`; `file` and `row` default to the load's file and
the order of staging. Station names go into `staged_stations`. A run in `staged_withdrawals`, or a
whole day where `run_id` is empty, loses the calls that were not staged again.
The loader applies the rules and defaults that all formats share, so a reader only renames and converts.
"""

import polars as pl

from knockon._warehouse.connection import Connection, run_file


def begin(db: Connection) -> None:
    run_file(db, __file__, "staging")


def stage(db: Connection, frame: pl.DataFrame, table: str = "staged") -> None:
    """Add a batch of records that were parsed in Python. Times must carry a zone."""
    db.register("batch", frame.to_arrow(compat_level=pl.CompatLevel.newest()))
    db.execute(f"insert into {table} by name from batch")
    db.unregister("batch")


def stage_names(db: Connection, names: dict[str, str]) -> None:
    frame = pl.DataFrame(list(names.items()), {"station": pl.String, "name": pl.String}, orient="row")
    stage(db, frame, "staged_stations")
