"""A refresh from start to end. The command calls its steps directly, and the flow as Prefect tasks."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from knockon._flows import failures
from knockon._flows.console import tell
from knockon._flows.errors import UsageError
from knockon._flows.failures import Failure
from knockon._flows.feeds.join import update_draft
from knockon._flows.refresh.checks import Finding, run_checks
from knockon._flows.refresh.families import Outcomes, Work, run_families
from knockon._flows.refresh.plan import RefreshPlan, plan_refresh, prepare_inputs
from knockon._flows.refresh.selection import check_request, choose_sources
from knockon._flows.refresh.store import Refreshed, store_outcomes, store_verdicts
from knockon._flows.settings.joins import Join
from knockon._flows.settings.schema import Refresh, Settings
from knockon._models.errors import ModelError
from knockon._warehouse.home import Home
from knockon._warehouse.store import Draft, drafting


@dataclass(frozen=True)
class RefreshSteps:
    """The steps of a refresh, in order. All but the first are taken once per source."""

    join: Callable[[Draft, Mapping[str, Join]], None] = field(default=update_draft)
    check: Callable[[Draft, str], list[Finding]] = field(default=run_checks)
    plan: Callable[[Draft, str, Refresh, Settings, bool], RefreshPlan] = field(default=plan_refresh)
    prepare: Callable[[Draft, RefreshPlan, Refresh, Settings], Work] = field(default=prepare_inputs)
    run: Callable[[Work], Outcomes] = field(default=run_families)
    store: Callable[[Draft, RefreshPlan, Outcomes, Settings], Refreshed] = field(default=store_outcomes)
    validate: Callable[[Draft, RefreshPlan, int, list[str]], None] = field(default=store_verdicts)


WITHOUT_PREFECT = RefreshSteps()


def refresh(home: Home, settings: Settings, request: Refresh, source: str | None = None) -> list[str]:
    """Refresh one source or each by itself, and publish. Returns the failures."""
    return failures_of(refresh_sources(home, settings, request, source))


def failures_of(refreshed: Sequence[Refreshed]) -> list[str]:
    return [str(failure) for done in refreshed for failure in done.failures]


def refresh_sources(
    home: Home,
    settings: Settings,
    request: Refresh,
    source: str | None = None,
    *,
    only_changed: bool = False,
    steps: RefreshSteps = WITHOUT_PREFECT,
) -> list[Refreshed]:
    """As `refresh`, telling what became of each source that has the asked stations and periods."""
    check_request(request)
    refreshed, lacking = [], {}
    with drafting(home) as draft:
        shutil.rmtree(home.old_summaries, ignore_errors=True)
        unjoined = _join(draft, settings, source, steps)
        with draft.read() as db:
            sources = choose_sources(db, source, request.stations, settings.joins)
        for name in sources:
            plan, findings = None, []
            try:
                with draft.kept_open() as held:
                    findings = steps.check(held, name)
                    plan = steps.plan(held, name, request, settings, only_changed)
                done = _compute(draft, plan, request, settings, steps)
            except (Exception, pl.exceptions.PanicException) as error:
                if plan is None and isinstance(error, ModelError) and (request.train or request.test):
                    lacking[name] = str(error)
                    continue
                done = _failed(draft, name, "refresh", error)
            refreshed.append(replace(done, findings=findings))
        if not refreshed:
            raise UsageError("; ".join(f"source {name}: {reason}" for name, reason in lacking.items()))
    for name, reason in lacking.items():
        tell(f"Source {name} is skipped: {reason}.")
    return _with_failures(refreshed, unjoined)


def _join(draft: Draft, settings: Settings, source: str | None, steps: RefreshSteps) -> list[Refreshed]:
    """Bring the joined sources up to date, and return those that failed."""
    failed = []
    for name, join in settings.joins.items():
        try:
            if source in (None, name):
                steps.join(draft, {name: join})
        except Exception as error:
            failed.append(_failed(draft, name, "join", error))
    return failed


def _with_failures(refreshed: list[Refreshed], unjoined: list[Refreshed]) -> list[Refreshed]:
    """One entry per source."""
    by_source = {done.source: done for done in refreshed}
    for failed in unjoined:
        by_source.setdefault(failed.source, Refreshed(failed.source)).failures += failed.failures
    return list(by_source.values())


def _compute(
    draft: Draft, plan: RefreshPlan, request: Refresh, settings: Settings, steps: RefreshSteps
) -> Refreshed:
    if not plan.due:
        return Refreshed(plan.source, plan.scope)
    work = steps.prepare(draft, plan, request, settings)
    with work.progress.shown():
        outcomes = steps.run(work)
    if work.runner.cache:
        work.runner.cache.drop_unused()
    del work  # The study is the largest thing in memory, and storing needs none of it.
    with draft.kept_open() as held:
        done = steps.store(held, plan, outcomes, settings)
        if done.refresh_id:
            steps.validate(draft, plan, done.refresh_id, sorted({failure.step for failure in done.failures}))
    return done


def _failed(draft: Draft, source: str, step: str, error: BaseException) -> Refreshed:
    failure = Failure(source, step, failures.cause_or_raise(error))
    with draft.write() as db:
        failures.record(db, failure)
    return Refreshed(source, failures=[failure])
