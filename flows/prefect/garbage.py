"""Sparing Python's garbage collector a search that finds nothing."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def lasting_objects() -> Iterator[None]:
    """For a block that keeps the many objects that it makes, as importing Prefect does."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
