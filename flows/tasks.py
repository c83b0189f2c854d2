"""The plain steps as Prefect tasks."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import State, TaskRun

from flows import checks, joining, loading, planning, pulling, scenarios, storing
from ingest.http import TransientError
from report.page import write_report

Given = ParamSpec("Given")
Made = TypeVar("Made")

RETRY_DELAY_S = 3


def _task(name: str, step: Callable[Given, Made], **options: Any) -> Task[Given, Made]:
    """Nothing is cached or stored by Prefect: meta.ledger knows what is done, and the warehouse holds it."""
    return Task(step, name=name, cache_policy=NO_CACHE, persist_result=False, **options)


def _may_pass(task: Task[..., Any], run: TaskRun, state: State[Any]) -> bool:
    """A refusal would only be repeated, and a server that asks for a long pause gets it."""
    error = state.result(raise_on_failure=False)
    return isinstance(error, TransientError) and error.retry_after_s <= RETRY_DELAY_S


pull = _task("pull", pulling.pull, retries=1, retry_delay_seconds=RETRY_DELAY_S, retry_condition_fn=_may_pass)
load = _task("load", loading.load_files)
join = _task("join", joining.update_draft)
check = _task("check", checks.run_checks)
plan = _task("plan", planning.plan)
prepare = _task("prepare", planning.prepare)
model = _task("model", planning.run_family, task_run_name="model-{family}")
store = _task("store", storing.store)
score = _task("score", storing.validate)
report = _task("report", write_report)
solve = _task("solve", scenarios.solve_loaded)
