"""Small steps between Polars frames and numpy arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.stats.groups import Rows, key_of

Floats = NDArray[np.float64]

# `group * SPAN + time` sorts by group and then by time, because 2**34 s is over 500 years.
SPAN = 2.0**34


def floats(frame: pl.DataFrame, value: str | pl.Expr) -> Floats:
    """A column for numpy, with NaN where it is empty."""
    column = frame[value] if isinstance(value, str) else frame.select(value).to_series()
    if column.has_nulls():
        column = column.cast(pl.Float64)
    return column.to_numpy().astype(np.float64, copy=False)


def rows(frame: pl.DataFrame, column: str) -> Rows:
    """Row numbers for numpy, with -1 where there is none."""
    numbers = frame[column]
    if numbers.has_nulls():
        numbers = numbers.cast(pl.Int64).fill_null(-1)
    return numbers.to_numpy().astype(np.int64, copy=False)


def totals(group: Rows, values: NDArray[Any], groups: int = 0) -> Floats:
    """The sum of the values in each group, for at least this many groups."""
    return np.bincount(group, values, groups).astype(np.float64)


def looked_up(frame: pl.DataFrame, table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """`frame` with the other columns of `table`. An empty key matches an empty key."""
    key = key_of(*keys)
    table = table.cast({name: frame.schema[name] for name in keys}).select(key, pl.exclude(keys))
    return frame.with_columns(key).join(table, on="key_of", how="left", maintain_order="left").drop("key_of")
