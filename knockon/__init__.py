"""The supported Python interface. Everything outside this module is internal and may change.

Each function imports its work when it is called, so that `import knockon` is quick.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from warehouse.home import Home

if TYPE_CHECKING:
    import polars as pl

__all__ = ["ingest", "query", "refresh", "solve"]


def _home(path: str | Path | None) -> Home:
    return Home(Path(path or os.environ.get("KNOCKON_HOME") or "knockon-data").expanduser().absolute())


def ingest(
    *paths: str | Path,
    home: str | Path | None = None,
    source: str | None = None,
    format: str | None = None,
    timezone: str | None = None,
) -> None:
    """Load files, folders or archives. If a file fails, the others are published and an error is raised."""
    from flows.errors import RunError
    from flows.loading import describe, find_files, load_files
    from ingest.formats import ReadOptions

    files = find_files(map(Path, paths), source, format, ReadOptions(timezone=timezone))
    if failures := [describe(load) for load in load_files(_home(home), files) if load.status == "failed"]:
        raise RunError("; ".join(failures))


def refresh(
    *,
    home: str | Path | None = None,
    source: str | None = None,
    train: str | None = None,
    test: str | None = None,
    hours: str | None = None,
    stations: Iterable[str] = (),
    models: Iterable[str] = (),
) -> "pl.DataFrame":
    """Estimate, model and validate like `knockon refresh`, and return the scorecard."""
    from flows import refreshing
    from flows.errors import RunError
    from flows.settings import load_settings

    settings = load_settings(_home(home).settings)
    given = {"train": train, "test": test, "hours": hours, "stations": [*stations], "models": [*models]}
    request = settings.refresh.model_copy(update={key: value for key, value in given.items() if value})
    if failures := refreshing.refresh(_home(home), settings, request, source):
        raise RunError("; ".join(failures))
    return query("from validation.scorecard where source = coalesce(?, source)", source, home=home)


def query(sql: str, *values: Any, home: str | Path | None = None) -> "pl.DataFrame":
    """The result of a query on the published warehouse. `values` fill its `?` marks."""
    from flows.querying import read_times_as_local
    from warehouse.frames import fetch_frame
    from warehouse.store import published

    with published(_home(home)) as db:
        read_times_as_local(db)
        return fetch_frame(db, sql, *values)


def solve(scenario: str | Path, *, simulate: bool = False, seed: int = 0) -> "dict[str, pl.DataFrame]":
    """The result tables of a scenario file or an example, by name, like `knockon model`."""
    from flows import scenarios

    return scenarios.solve(str(scenario), simulate, seed)[1]
