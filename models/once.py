"""A cached property for objects that the families' threads share."""

from collections.abc import Callable
from functools import cached_property
from threading import Lock
from typing import Any, TypeVar

Value = TypeVar("Value")


class _Locked(cached_property[Any]):
    def __init__(self, compute: Callable[[Any], Any]) -> None:
        super().__init__(compute)
        self._computing = Lock()  # Held by the class and not the instance, so instances still pickle.

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        with self._computing:
            return super().__get__(instance, owner)


def computed_once(compute: Callable[[Any], Value]) -> cached_property[Value]:
    """Since Python 3.12, a plain `cached_property` is computed again by each thread that finds it empty."""
    return _Locked(compute)
