"""Long frames and arrays, joined from their parts.

While there is a `Disk`, a long column goes to a file as its parts come, and is then read from there in
place. It works like any other, but only the pages in use take memory.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any, Protocol

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

MOST_BYTES_HELD = 4_000_000
"""Of one column or array."""


class Disk(Protocol):
    def new_file(self) -> IO[bytes]: ...

    def view(self, file: IO[bytes]) -> memoryview:
        """What the file holds so far. It stays readable after the file is closed."""

    def let_go(self) -> None:
        """Take the pages of all views out of this process's memory, until they are next read."""


_disks: list[Disk] = []


@contextmanager
def piling_on(disk: Disk) -> Iterator[None]:
    """For all threads."""
    _disks.append(disk)
    try:
        yield
    finally:
        _disks.remove(disk)


class Pile:
    """Arrays of one type, joined along their first axis."""

    def __init__(self) -> None:
        self._held: list[NDArray[Any]] = []
        self._disk, self._bytes = next(reversed(_disks), None), 0
        self._file: IO[bytes] | None = None

    def __del__(self) -> None:
        if self._file:
            self._file.close()

    def add(self, array: NDArray[Any]) -> None:
        self._held.append(array)
        self._bytes += array.nbytes
        if self._disk and self._bytes > MOST_BYTES_HELD:
            self._file = self._file or self._disk.new_file()
            for held in self._held:
                self._file.write(np.ascontiguousarray(held, self._held[0].dtype).data)
            self._held = [self._held[0][:0].copy()]

    def whole(self) -> NDArray[Any]:
        """Not to be written to. More can be added afterwards."""
        first = self._held[0]
        if self._disk and self._file:
            return np.frombuffer(self._disk.view(self._file), first.dtype).reshape(-1, *first.shape[1:])
        if len(self._held) > 1:
            self._held = [np.concatenate(self._held)]
        return self._held[0]


def piled(array: NDArray[Any]) -> NDArray[Any]:
    """For a long array that is needed for a while."""
    pile = Pile()
    pile.add(array)
    return pile.whole()


class _Column:
    def __init__(self) -> None:
        self._held: list[pl.Series] = []
        self._values, self._is_known = Pile(), list[pl.Series]()
        self._bytes = 0

    def add(self, part: pl.Series) -> None:
        self._held.append(part)
        self._bytes += int(part.estimated_size())
        if self._is_known or (_disks and self._bytes > MOST_BYTES_HELD and _is_a_number(part.dtype)):
            part = self._joined()
            numbers = part.to_physical()
            self._values.add((numbers.fill_null(0) if numbers.has_nulls() else numbers).to_numpy())
            self._is_known.append(part.is_not_null())
            self._held = [part.clear()]  # It keeps the type, and the names of its categories.

    def _joined(self) -> pl.Series:
        """A part without rows may not know its type."""
        if len(self._held) == 2 and self._held[0].is_empty() and self._held[0].dtype == self._held[1].dtype:
            del self._held[0]  # Joining would copy the other.
        frames = (part.to_frame() for part in self._held)
        self._held = [pl.concat(frames, how="vertical_relaxed", rechunk=True).to_series()]
        return self._held[0]

    def whole(self) -> pl.Series:
        like = self._joined()
        if not self._is_known:
            return like
        values, is_known = self._values.whole(), pl.concat(self._is_known)
        marks = None if is_known.all() else pa.py_buffer(np.packbits(is_known, bitorder="little"))
        array = pa.Array.from_buffers(
            pa.from_numpy_dtype(values.dtype), len(values), [marks, pa.py_buffer(values)]
        )
        numbers = pl.Series(like.name, array)
        return numbers.cat.to(like.dtype) if _is_category(like.dtype) else numbers.cast(like.dtype)


def _is_category(dtype: pl.DataType) -> bool:
    return isinstance(dtype, pl.Categorical | pl.Enum)


def _is_a_number(dtype: pl.DataType) -> bool:
    return dtype.is_integer() or dtype.is_float() or dtype == pl.Date or _is_category(dtype)


class Stack:
    """Frames with the same columns, one below the other."""

    def __init__(self) -> None:
        self._columns: dict[str, _Column] = defaultdict(_Column)

    def add(self, part: Iterable[pl.Series]) -> None:
        for column in part:
            self._columns[column.name].add(column)

    def whole(self) -> pl.DataFrame:
        """More can be added afterwards."""
        return pl.DataFrame([column.whole() for column in self._columns.values()])


def stacked(parts: Iterable[Iterable[pl.Series]]) -> pl.DataFrame:
    stack = Stack()
    for part in parts:
        stack.add(part)
    return stack.whole()


def put_away(frame: Iterable[pl.Series]) -> pl.DataFrame:
    """For a long frame that is needed for a while."""
    return stacked([frame])


def taken(frame: pl.DataFrame, rows: NDArray[np.integer] | pl.Series) -> pl.DataFrame:
    """As `frame[rows]`, for many rows or scattered ones. One column at a time is in memory."""

    def columns(positions: pl.Series) -> Iterator[pl.Series]:
        for column in frame:
            yield column.gather(positions)
            for disk in _disks:
                disk.let_go()

    return put_away(columns(pl.Series(rows).cast(pl.UInt32)))
