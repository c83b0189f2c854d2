"""The supported Python interface. Everything outside this module is internal and may change.

Each function imports its work when it is called, so that `import knockon` is quick.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from knockon._flows.errors import USER_ERRORS
from knockon._warehouse.home import Home

if TYPE_CHECKING:
    import polars as pl

__all__ = ["Error", "ingest", "query", "refresh", "solve", "whatif"]


class Error(Exception):
    """Raised by all of these functions for bad input or failed work. Its message names the cause."""


@contextmanager
def _one_kind_of_error() -> Iterator[None]:
    try:
        yield
    except (*USER_ERRORS, OSError) as error:
        raise Error(str(error)) from error


def _listed(words: str | Iterable[str]) -> list[str]:
    return [words] if isinstance(words, str) else list(words)


def _home(path: str | Path | None) -> Home:
    return Home(Path(path or os.environ.get("KNOCKON_HOME") or "knockon-data").expanduser().absolute())


@_one_kind_of_error()
def ingest(
    *paths: str | Path,
    home: str | Path | None = None,
    source: str | None = None,
    format: str | None = None,
    timezone: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
) -> None:
    """Load files, folders or archives like `knockon ingest`. A file that fails does not stop the others."""
    from knockon._flows.console import tell
    from knockon._flows.feeds.load import describe
    from knockon._flows.feeds.paths import ingest_paths

    reading = {"timezone": timezone, "dates": dates, "encoding": encoding, "date_order": date_order}
    if failed := ingest_paths(_home(home), [*map(Path, paths)], source, tell, format=format, **reading):
        raise Error("; ".join(map(describe, failed)))


@_one_kind_of_error()
def refresh(
    *,
    home: str | Path | None = None,
    source: str | None = None,
    train: str | None = None,
    test: str | None = None,
    hours: str | None = None,
    stations: str | Iterable[str] = (),
    models: str | Iterable[str] = (),
    full: bool = False,
) -> "pl.DataFrame":
    """Estimate, model and validate like `knockon refresh`, and return the scorecard."""
    from knockon._flows.refresh import run
    from knockon._flows.settings.schema import load_settings

    settings = load_settings(_home(home).settings)
    lists = {"stations": _listed(stations), "models": _listed(models)}
    given = {"train": train, "test": test, "hours": hours, "full": full, **lists}
    request = settings.refresh.model_copy(update={key: value for key, value in given.items() if value})
    if failures := run.refresh(_home(home), settings, request, source):
        raise Error("; ".join(failures))
    return query("from validation.scorecard where source = coalesce(?, source)", source, home=home)


@_one_kind_of_error()
def query(sql: str, *values: Any, home: str | Path | None = None) -> "pl.DataFrame":
    """The result of a query on the published warehouse. `values` fill its `?` marks."""
    import duckdb

    from knockon._flows.query import read_times_as_local, short_error
    from knockon._warehouse.frames import fetch_frame
    from knockon._warehouse.store import published

    with published(_home(home)) as db:
        read_times_as_local(db)
        try:
            return fetch_frame(db, sql, *values)
        except duckdb.Error as error:
            raise short_error(error) from error


@_one_kind_of_error()
def solve(scenario: str | Path, *, simulate: bool = False, seed: int = 0) -> "dict[str, pl.DataFrame]":
    """The result tables of a scenario file or an example, by name, like `knockon model`."""
    from knockon._flows.scenarios.solve import solve_file

    return solve_file(str(scenario), simulate, seed)[1]


@_one_kind_of_error()
def whatif(file: str | Path, *, home: str | Path | None = None) -> "dict[str, pl.DataFrame]":
    """The result tables of a what-if file, by name, like `knockon whatif`."""
    from knockon._flows.whatif.run import answer_file

    return answer_file(_home(home), Path(file)).answer.tables
