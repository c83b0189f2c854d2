"""Where a refresh's long columns lie: in files without names, which vanish with their last reader."""

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from threading import Lock
from typing import IO
from weakref import WeakSet

from knockon._flows.refresh.meanwhile import every
from knockon._models.piles import piling_on

# The system would take these pages back only when it runs short, after it has swapped out other programs.
LET_GO_EVERY_S = 0.05


class MappedFiles:
    def __init__(self, folder: Path) -> None:
        self._folder, self._maps, self._changing = folder, WeakSet[mmap.mmap](), Lock()

    def new_file(self) -> IO[bytes]:
        self._folder.mkdir(exist_ok=True)
        return TemporaryFile(dir=self._folder)

    def view(self, file: IO[bytes]) -> memoryview:
        file.flush()
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        with self._changing:
            self._maps.add(mapped)
        return memoryview(mapped)

    def let_go(self) -> None:
        if hasattr(mmap, "MADV_DONTNEED"):
            with self._changing:
                for mapped in self._maps:
                    mapped.madvise(mmap.MADV_DONTNEED)


@contextmanager
def long_columns_in(folder: Path) -> Iterator[None]:
    files = MappedFiles(folder)
    with piling_on(files), every(LET_GO_EVERY_S, files.let_go):
        yield
