"""How the command gets and returns memory. A program that imports knockon keeps its own settings.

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
POLARS_ALLOCATOR = "oversize_threshold:0,narenas:1,dirty_decay_ms:4000,muzzy_decay_ms:0"
RETURN_EVERY_S = 10.0


@cache
def _glibc() -> ctypes.CDLL | None:
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    return library if hasattr(library, "malloc_trim") else None


def reuse_memory() -> None:
    """Call this before Polars is imported."""
    # Libraries that load late, such as numba's compiler, would be searched for garbage again and again.
    gc.set_threshold(100_000)
    os.environ.setdefault("_RJEM_MALLOC_CONF", POLARS_ALLOCATOR)
    os.environ.setdefault("POLARS_THP", "1")  # Huge pages.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if glibc := _glibc():
        for option, value in ((M_MMAP_THRESHOLD, 32 * MB), (M_TRIM_THRESHOLD, 256 * MB), (M_ARENA_MAX, 1)):
            glibc.mallopt(option, value)


def return_memory() -> None:
    """What one library has freed is of no use to another until the system has it back."""
    if glibc := _glibc():
        glibc.malloc_trim(0)
