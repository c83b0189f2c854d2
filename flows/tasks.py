"""The plain steps as Prefect tasks, and where the heavy ones run."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import State, TaskRun
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows import checks, joining, loading, planning, pulling, scenarios, storing
from flows.errors import RunError
from flows.settings import Dask
from ingest.http import TransientError
from report.page import write_report

Given = ParamSpec("Given")
Made = TypeVar("Made")

RETRY_DELAY_S = 3
DASK_WAIT_S = 20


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
model = _task("model", planning.run_job, task_run_name="model-{job.family}")
store = _task("store", storing.store)
score = _task("score", storing.validate)
report = _task("report", write_report)
solve = _task("solve", scenarios.solve_loaded)


def run_all(task: Task[..., Made], calls: Sequence[dict[str, Any]], dask: Dask) -> list[Made | Exception]:
    """Submit a task once per set of parameters. Every result is collected, failures included."""
    results: list[Made | Exception] = []
    with _runner(dask) as runner:
        for future in [runner.submit(task, parameters) for parameters in calls]:
            try:
                results.append(future.result())
            except Exception as error:
                results.append(error)
    return results


@contextmanager
def _runner(dask: Dask) -> Iterator[TaskRunner[Any]]:
    if not dask.address:
        # Polars spreads each family over the cores already; two at once would only add up their memory.
        with ThreadPoolTaskRunner[Any](max_workers=1) as local:
            yield local
        return
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise RunError("[dask] address needs the extra: pip install 'knockon[dask]'") from None
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Sending large graph")  # Workers are meant to get the calls.
        cluster = stack.enter_context(
            DaskTaskRunner(address=dask.address, client_kwargs={"timeout": DASK_WAIT_S})
        )
        try:
            cluster.client.wait_for_workers(1, timeout=DASK_WAIT_S)
        except (OSError, ValueError) as error:
            raise RunError(f"no Dask worker can be reached through {dask.address}: {error}") from error
        yield cluster
