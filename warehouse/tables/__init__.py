"""Every table and view, gathered from the modules of this package."""

import importlib
import pkgutil
from functools import cache
from typing import TypeVar

from knockon._warehouse.schema import Table, View

Declared = TypeVar("Declared", Table, View)


def _declared(kind: type[Declared]) -> dict[str, Declared]:
    modules = [
        importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    ]
    return {item.name: item for module in modules for item in vars(module).values() if isinstance(item, kind)}


@cache
def all_tables() -> dict[str, Table]:
    return _declared(Table)


@cache
def all_views() -> dict[str, View]:
    return _declared(View)
