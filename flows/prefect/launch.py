"""Starting a flow from the command line."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from knockon._flows.errors import RunError
from knockon._flows.failures import PartlyFailedError, cause
from knockon._flows.feeds.months import parse_months
from knockon._flows.imports import heavy_imports
from knockon._flows.prefect import engine
from knockon._flows.refresh.selection import check_request
from knockon._flows.scenarios import solve
from knockon._flows.settings.schema import load_settings
from knockon._flows.status import alerts
from knockon._warehouse.home import Home


def run_night(home: Home, months: Sequence[str] = (), settings_file: Path | None = None) -> None:
    """Check what the user gave before Prefect starts, run the nightly flow, and report its failure."""
    checked = parse_months(months)
    try:
        settings = load_settings(settings_file or home.settings)
        check_request(settings.refresh)
        with engine.starting(home) as server:
            with heavy_imports():
                from knockon._flows.prefect.night import nightly_flow

            with engine.connected(server):
                nightly_flow(str(home.path), checked, str(settings_file) if settings_file else None)
    except Exception as error:
        if not settings_file:  # Only the demo has a settings file of its own. It sends no alerts.
            alerts.report_failure(
                home, "nightly", str(error) if isinstance(error, RunError) else cause(error)
            )
        raise


def run_sweep(
    home: Home, names: Sequence[str], simulate: bool, seed: int
) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """The joined result tables, and the failures. A mistake in any file stops the sweep before it starts."""
    dask = load_settings(home.settings).dask
    for name in names:
        solve.load(name)
    with engine.launch(home) as server:
        with heavy_imports():
            from knockon._flows.prefect.sweep import sweep_flow

        with engine.connected(server):
            try:
                return sweep_flow(list(names), simulate, seed, dask), []
            except PartlyFailedError as error:
                return error.result, error.failures
