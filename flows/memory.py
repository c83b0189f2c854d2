"""How the process gets and returns memory. In a program that imports knockon, only a refresh changes that.

The models make and drop thousands of arrays of some megabytes. By default each is fetched from the system
anew, which takes a fifth of their time, and each thread hoards what it has freed.
"""

import ctypes
import gc
import os
import sys
from functools import cache

# From glibc's malloc.h.
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8
MB = 2**20
RETURN_EVERY_S = 1.0


@cache
def _glibc() -> ctypes.CDLL | None:
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    return library if hasattr(library, "malloc_trim") else None


def reuse_memory() -> None:
    """Call this before Polars is imported."""
    # Libraries that load late, such as numba's compiler, would be searched for garbage again and again.
    gc.set_threshold(100_000)
    os.environ.setdefault(
        "_RJEM_MALLOC_CONF", "oversize_threshold:0,narenas:1,muzzy_decay_ms:0"
    )  # Polars's allocator.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if glibc := _glibc():
        for option, value in ((M_MMAP_THRESHOLD, 32 * MB), (M_TRIM_THRESHOLD, 96 * MB), (M_ARENA_MAX, 1)):
            glibc.mallopt(option, value)


def prefer_speed() -> None:
    """For a short command: Polars takes its memory in huge pages. Call this before it is imported."""
    os.environ.setdefault("POLARS_THP", "1")


def spare_memory() -> None:
    """For work that must fit a small server: the gaps that large arrays leave behind would add up."""
    if glibc := _glibc():
        glibc.mallopt(M_MMAP_THRESHOLD, 6 * MB)
        glibc.mallopt(M_TRIM_THRESHOLD, 48 * MB)


def return_memory() -> None:
    """What one library has freed is of no use to another until the system has it back."""
    if glibc := _glibc():
        glibc.malloc_trim(0)
