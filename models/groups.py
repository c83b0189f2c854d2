"""Grouping by several columns at once. Polars does so several times faster by one number than by a struct."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import polars as pl
from numpy.typing import NDArray

# Any large odd number would do. It makes the key depend on which column holds which value.
_MIXER = 0x9E3779B97F4A7C15


def key_of(*columns: str | pl.Expr) -> pl.Expr:
    """A 64-bit hash of these columns, in which empty equals empty. It holds within one process only."""
    hashes = ((pl.col(each) if isinstance(each, str) else each).to_physical().hash() for each in columns)
    return reduce(lambda key, more: key * pl.lit(_MIXER, pl.UInt64) + more, hashes).alias("key_of")


def group_numbers(frame: pl.DataFrame, keys: Sequence[str]) -> NDArray[np.int64]:
    """Each row's group. The groups are numbered from 0 in the order of their first rows."""
    encoded = frame.select(key_of(*keys)).to_series().rechunk().to_arrow().dictionary_encode()
    return np.asarray(encoded.indices, np.int64)
