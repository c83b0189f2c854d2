"""The functions that the flows run, wrapped as Prefect tasks."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import State, TaskRun

from knockon._flows.drawings.report import write_report
from knockon._flows.feeds.join import update_draft
from knockon._flows.feeds.load import load_files
from knockon._flows.feeds.pull import pull_files
from knockon._flows.refresh import checks
from knockon._flows.refresh.families import run_family
from knockon._flows.refresh.plan import plan_refresh, prepare_inputs
from knockon._flows.refresh.store import store_outcomes, store_verdicts
from knockon._flows.scenarios.solve import solve_loaded
from knockon._ingest.fetch.http import TransientError

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

RETRY_DELAY_S = 3


def _task(name: str, step: Callable[Parameters, Result], **options: Any) -> Task[Parameters, Result]:
    """Nothing is cached or stored by Prefect: meta.ledger knows what is done, and the warehouse holds it."""
    return Task(step, name=name, cache_policy=NO_CACHE, persist_result=False, **options)


def _is_worth_retrying(task: Task[..., Any], run: TaskRun, state: State[Any]) -> bool:
    """Retry a passing fault, unless the server asked for a longer pause than the retry's delay."""
    error = state.result(raise_on_failure=False)
    return isinstance(error, TransientError) and error.retry_after_s <= RETRY_DELAY_S


def _run_job(job: Callable[[], Result]) -> Result:
    return job()


pull = _task(
    "pull", pull_files, retries=1, retry_delay_seconds=RETRY_DELAY_S, retry_condition_fn=_is_worth_retrying
)
load = _task("load", load_files)
join = _task("join", update_draft)
check = _task("check", checks.run_checks)
plan = _task("plan", plan_refresh)
prepare = _task("prepare", prepare_inputs)
model = _task("model", run_family, task_run_name="model-{family}")
part = _task("part", _run_job)
store = _task("store", store_outcomes)
score = _task("score", store_verdicts)
report = _task("report", write_report)
solve = _task("solve", solve_loaded)
