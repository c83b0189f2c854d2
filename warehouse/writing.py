"""Writing frames into declared tables."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from knockon._warehouse.connection import Connection
from knockon._warehouse.schema import Table


def non_finite_counts(frame: pl.DataFrame) -> dict[str, int]:
    """The columns that hold NaN or infinity, and in how many rows each does."""
    counts = {column.name: int((~column.is_finite()).sum()) for column in frame if column.dtype.is_float()}
    return {name: count for name, count in counts.items() if count}


def insert(db: Connection, table: Table, frame: pl.DataFrame, **constants: Any) -> None:
    """Append a frame that, with the constants, has exactly the table's columns.

    Whole numbers in a time column are seconds since 1970. NaN and infinity are refused.
    """
    if frame.is_empty():
        return
    frame = frame.with_columns(**{name: pl.lit(value) for name, value in constants.items()})
    for column, count in non_finite_counts(frame).items():
        raise ValueError(f"{table.name}.{column} is NaN or infinite in {count:,} row(s)")
    if differing := set(frame.columns) ^ set(table.names):
        raise ValueError(f"{table.name} and its frame differ in the columns {sorted(differing)}")
    frame = frame.with_columns(
        pl.from_epoch(column.name).dt.replace_time_zone("UTC")
        for column in table.columns
        if column.type == "TIMESTAMPTZ" and frame.schema[column.name].is_integer()
    )
    db.register("incoming", frame.select(table.names).to_arrow())
    db.execute(f"insert into {table.name} from incoming")
    db.unregister("incoming")


def replace(db: Connection, table: Table, frame: pl.DataFrame, source: str, stations: Sequence[str]) -> None:
    """Replace a source's rows; if stations are named, only theirs and those that the frame renews."""
    if not stations:
        db.execute(f"delete from {table.name} where source = ?", [source])
    else:
        renewed = frame[table.unit].unique().to_list() if frame.height else []
        db.execute(
            f'delete from {table.name} where source = ? and "{table.unit}" in (select unnest(?))',
            [source, [*stations, *renewed]],
        )
    insert(db, table, frame, source=source)
