"""What was worked out before and need not be again.

A summary's name is its kind, a dot, and a digest of all that it depends on. So using one never changes a
result.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from typing import Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.parts import in_slices

Frames = dict[str, pl.DataFrame]

# These say which days, hours and stations were asked for, and nothing about a day itself.
_NOT_OF_THE_DAY = ["run", "train", "in_hours", "analysed"]


class Summaries(Protocol):
    def get(self, name: str, /) -> Frames | None: ...

    def __setitem__(self, name: str, frames: Frames, /) -> None: ...


def kept(summaries: Summaries, name: str, work_out: Callable[[], Frames]) -> Frames:
    if (frames := summaries.get(name)) is None:
        summaries[name] = frames = work_out()
    return frames


def digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()[:32]


def day_digests(calls: pl.DataFrame) -> dict[date, str]:
    days: dict[date, hashlib._Hash] = defaultdict(hashlib.sha256)
    for part in in_slices(calls.drop(_NOT_OF_THE_DAY)):
        rows, dates = _row_hashes(part), part["service_date"]
        for day in dates.unique():
            days[day].update(rows[(dates == day).to_numpy()].data)
    return {day: days[day].hexdigest() for day in sorted(days)}


def rows_digest(frame: pl.DataFrame) -> int:
    """The same for the same rows in any order."""
    return sum(int(pl.Series(_row_hashes(part)).hash().to_numpy().sum()) for part in in_slices(frame)) % 2**64


def _row_hashes(frame: pl.DataFrame) -> NDArray[np.uint64]:
    """Text counts by its letters, so these hold in another process too."""
    mixed = np.zeros(frame.height, np.uint64)
    for column in frame:
        mixed *= 31
        mixed += column.hash().to_numpy()
    return mixed
