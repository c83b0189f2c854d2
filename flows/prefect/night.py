"""The Prefect flows of a night. They only put tasks in order; dags.md draws them.

A flow in which anything failed first publishes what succeeded, and then ends Failed.
"""

from collections.abc import Sequence
from datetime import date
from functools import partial
from pathlib import Path

from prefect import flow
from prefect.artifacts import create_table_artifact

from knockon._flows import retention
from knockon._flows.console import tell
from knockon._flows.demo import home as demo_home
from knockon._flows.errors import UsageError
from knockon._flows.failures import PartlyFailedError, cause, raise_if_any
from knockon._flows.feeds.months import parse_months
from knockon._flows.feeds.sync import sync_sources
from knockon._flows.prefect import tasks
from knockon._flows.prefect.workers import spreading
from knockon._flows.refresh.families import Outcomes, Work, run_families
from knockon._flows.refresh.plan import RefreshPlan
from knockon._flows.refresh.run import RefreshSteps, failures_of, refresh_sources
from knockon._flows.refresh.store import Refreshed
from knockon._flows.refresh.study import loaded_sources
from knockon._flows.settings.schema import Dask, Settings, load_settings
from knockon._flows.status import alerts
from knockon._flows.status.summary import print_summary
from knockon._warehouse.frames import fetch_frame
from knockon._warehouse.home import SIMULATED, Home
from knockon._warehouse.lock import locked
from knockon._warehouse.store import Draft, drafting


@flow(name="nightly", persist_result=False)
def nightly_flow(home: str, months: list[str] | None = None, settings_file: str | None = None) -> None:
    """Pull, load, estimate, model, validate, publish and report. Both subflows write to one draft."""
    place, settings = _home_and_settings(home, settings_file)
    failures: list[str] = []
    refreshed: list[Refreshed] = []
    with locked(place):
        _move_demo_aside(place, settings)
        with drafting(place) as draft:
            try:
                ingest_flow(home, months, settings_file)
            except PartlyFailedError as error:
                failures += error.failures
            try:
                if _has_calls(draft):
                    refreshed = refresh_flow(home, settings_file, report=False)
                elif not failures:
                    tell("No calls are loaded yet, so there is nothing to estimate.")
            except PartlyFailedError as error:
                failures += error.failures
                refreshed = error.result
            except UsageError as error:  # [refresh] asks for what is not there; the loads are still good.
                failures.append(f"[refresh] in the settings: {error}")
            retention.thin_history(draft, settings.retention, date.today())
        failures += _summarise(place, settings, refreshed)
        failures += retention.tidy_raw(place, settings.retention, date.today())
    raise_if_any(failures)
    if not months:
        alerts.warn_if_stale(place, settings)


@flow(name="ingest", persist_result=False)
def ingest_flow(home: str, months: list[str] | None = None, settings_file: str | None = None) -> None:
    """Pull and load what is missing, or the given months."""
    place, settings = _home_and_settings(home, settings_file)
    with locked(place):
        _move_demo_aside(place, settings)
        raise_if_any(sync_sources(place, settings, parse_months(months or []), tasks.pull, tasks.load))


@flow(name="refresh", persist_result=False)
def refresh_flow(
    home: str, settings_file: str | None = None, only_changed: bool = True, report: bool = True
) -> list[Refreshed]:
    """Estimate, model and validate each source by itself."""
    place, settings = _home_and_settings(home, settings_file)
    run = partial(_run_families, dask=settings.dask)
    steps = RefreshSteps(
        tasks.join, tasks.check, tasks.plan, tasks.prepare, run, tasks.store, validation_flow
    )
    with locked(place):
        refreshed = refresh_sources(place, settings, settings.refresh, only_changed=only_changed, steps=steps)
        failures = failures_of(refreshed) + (_summarise(place, settings, refreshed) if report else [])
    raise_if_any(failures, refreshed)
    return refreshed


@flow(name="validation", persist_result=False, validate_parameters=False)
def validation_flow(draft: Draft, plan: RefreshPlan, refresh_id: int, failed: list[str]) -> None:
    """Judge one source's models, and show its scorecard in Prefect."""
    tasks.score(draft, plan, refresh_id, failed)
    query = """select source, family, question, model, metric, skill, ratio, n, verdict
        from validation.scorecard
        where source = ? and scope = ? and metric not like 'coverage%' order by rowid"""
    with draft.read() as db:
        rows = fetch_frame(db, query, plan.source, plan.scope).to_dicts()
    create_table_artifact(rows, key="scorecard", description=f"Scorecard of source {plan.source}")


def _home_and_settings(home: str, settings_file: str | None) -> tuple[Home, Settings]:
    """The settings are read at each run, so that a served schedule follows changes to them."""
    place = Home(Path(home))
    return place, load_settings(Path(settings_file) if settings_file else place.settings)


def _move_demo_aside(home: Home, settings: Settings) -> None:
    if set(settings.sources) - {SIMULATED}:
        demo_home.set_aside(home)


def _has_calls(draft: Draft) -> bool:
    with draft.read() as db:
        return bool(loaded_sources(db))


def _run_families(work: Work, dask: Dask) -> Outcomes:
    with spreading(tasks.part, dask) as spread:
        work.runner.spread = spread
        return run_families(work, tasks.model)


def _summarise(home: Home, settings: Settings, refreshed: Sequence[Refreshed]) -> list[str]:
    """Print the summary and write the report, from the published warehouse. Returns the failures."""
    if not refreshed:
        return []
    print_summary(home, refreshed)
    try:
        print(f"Report: {tasks.report(home, settings)}", flush=True)
    except Exception as error:
        return [f"the results are published, but the report was not written: {cause(error)}"]
    return []
