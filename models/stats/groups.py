"""Fast grouping and sorting by several columns.

The columns are combined into one integer per row, which is several times faster than comparing them in turn.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Rows = NDArray[np.int64]

# Any large odd number would do. It makes the key depend on which column holds which value.
_MIXER = 0x9E3779B97F4A7C15
_SAMPLE = 4096
_EMPTY = -0x2545F4914F6CDD1D  # Stands for null. No real column has a value near it.


def key_of(*columns: str | pl.Expr) -> pl.Expr:
    """A 64-bit hash of these columns, in which null equals null. It is stable only within one process."""
    hashes = ((pl.col(each) if isinstance(each, str) else each).to_physical().hash() for each in columns)
    return reduce(lambda key, more: key * pl.lit(_MIXER, pl.UInt64) + more, hashes).alias("key_of")


def group_numbers(frame: pl.DataFrame, keys: Sequence[str | pl.Expr]) -> Rows:
    """Each row's group. The groups are numbered from 0 in the order of their first rows."""
    mixed = _mixed(frame, keys)
    sample = mixed[:: len(mixed) // _SAMPLE + 1]
    if len(mixed) > 10 * _SAMPLE and len(np.unique(sample)) > 0.97 * len(sample):
        first = _first_equal(mixed)  # A hash table of so many groups would not fit in the cache.
        return np.asarray((np.cumsum(first == np.arange(len(first))) - 1)[first])
    return np.asarray(pc.dictionary_encode(mixed, memory_pool=pa.system_memory_pool()).indices, np.int64)


def first_equal(frame: pl.DataFrame, keys: Sequence[str | pl.Expr]) -> Rows:
    """For each row, the position of the first row with the same keys."""
    return _first_equal(_mixed(frame, keys))


def _first_equal(mixed: Rows) -> Rows:
    """For each hash, the position of the first equal one.

    The hash's low bits are replaced by the row's position, so that a plain sort groups the rows. The few rows
    whose hashes differ only in those bits are corrected afterwards.
    """
    positions = (1 << len(mixed).bit_length()) - 1
    packed = np.sort(mixed & ~positions | np.arange(len(mixed)))
    order, first = packed & positions, np.empty(len(mixed), np.int64)
    starts = np.flatnonzero(np.append(len(mixed) > 0, (packed[1:] ^ packed[:-1]) & ~positions != 0))
    first[order] = np.repeat(order[starts], np.diff(starts, append=len(mixed)))
    unlike = np.flatnonzero(mixed[first] != mixed)
    _, firsts, group = np.unique(mixed[unlike], return_index=True, return_inverse=True)
    first[unlike] = unlike[firsts[group]]
    return first


def _mixed(frame: pl.DataFrame, keys: Sequence[str | pl.Expr]) -> Rows:
    mixed = np.zeros(frame.height, np.int64)
    for key in keys:
        column = frame[key] if isinstance(key, str) else frame.select(key).to_series()
        if column.null_count() < len(column):
            mixed += _whole_numbers(column)
            mixed *= _MIXER - 2**64
    return mixed


def _whole_numbers(column: pl.Series) -> NDArray[np.integer]:
    """The column as integers, such that equal values give equal integers. Other types are hashed."""
    numbers = column.to_physical()
    if not (numbers.dtype.is_integer() or numbers.dtype == pl.Boolean) or numbers.dtype == pl.UInt64:
        return numbers.hash().to_numpy().view(np.int64)
    if numbers.has_nulls():
        return numbers.cast(pl.Int64).fill_null(_EMPTY).to_numpy()
    return numbers.to_numpy()


def is_first(numbers: pl.Series) -> pl.Series:
    """A faster `is_first_distinct` for integers in a narrow range, such as row positions."""
    values, rows = numbers.to_numpy(), np.arange(len(numbers), dtype=np.uint32)
    values = values - (values.min() if len(values) else 0)
    first = np.full(int(values.max(initial=0)) + 1, len(rows), np.uint32)
    np.minimum.at(first, values, rows)
    return pl.Series(numbers.name, first[values] == rows)


def first_rows(group: NDArray[np.integer]) -> Rows:
    """Each group's first row. The groups must be numbered in order of appearance, as by `group_numbers`."""
    so_far = np.maximum.accumulate(group)
    return np.flatnonzero(np.append(len(group) > 0, so_far[1:] != so_far[:-1]))


def grouped(frame: pl.DataFrame, keys: Sequence[str]) -> tuple[Rows, pl.DataFrame]:
    """Each row's group number, and the groups' keys in that order."""
    group = group_numbers(frame, keys)
    return group, frame.select(keys)[first_rows(group)]


def in_order(*keys: pl.Series | NDArray[Any]) -> Rows:
    """The positions that sort the rows by these keys: a stable argsort, with the first key most significant.

    Nulls come last, numbers are truncated to integers, and text is sorted alphabetically.
    """
    order, packed = None, np.arange(len(keys[0]))
    bits = position_bits = len(packed).bit_length()

    def sorted_so_far() -> Rows:
        packed.sort()
        positions: Rows = packed & (1 << position_bits) - 1
        return positions if order is None else order[positions]

    for key in map(_from_zero, reversed(keys)):
        width = int(key.max(initial=0)).bit_length()
        if bits + width > 63:
            order, packed, bits = sorted_so_far(), np.arange(len(key)), position_bits
        packed |= (key if order is None else key[order]) << bits
        bits += width
    return sorted_so_far()


def _from_zero(key: pl.Series | NDArray[Any]) -> Rows:
    if isinstance(key, pl.Series):
        key = (
            _alphabetical(key)
            if key.dtype in (pl.Categorical, pl.String)
            else key.to_physical().cast(pl.Int64).to_numpy()
        )
    if key.dtype.kind == "f":
        key = np.where(np.isnan(key), np.fmax.reduce(key, initial=0) + 1, key)
    whole: Rows = key.astype(np.int64)
    whole -= whole.min() if len(whole) else 0
    return whole


def _alphabetical(text: pl.Series) -> Rows:
    group, values = grouped(text.to_frame(), [text.name])
    ranks: Rows = np.argsort(values.to_series().cast(pl.String).arg_sort(nulls_last=True).to_numpy())
    return ranks[group]


def as_text(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.cast({pl.Categorical: pl.String})


def as_categories(frame: pl.DataFrame) -> pl.DataFrame:
    """Cast text to categorical, as in the calls. It takes a quarter of the memory, and compares faster."""
    return frame.cast({pl.String: pl.Categorical})


def stacked(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """The frames one below the other, in one piece. A batch without rows may have guessed a column's type."""
    return pl.concat(frames, how="vertical_relaxed", rechunk=True)
