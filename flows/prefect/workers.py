"""Where the heavy tasks run: in this process, or on a Dask cluster."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import copy_context
from importlib.metadata import version
from typing import Any, TypeVar

from prefect import Task
from prefect.futures import PrefectFuture
from prefect.task_runners import ThreadPoolTaskRunner

from knockon._flows.console import tell
from knockon._flows.errors import RunError
from knockon._flows.refresh.runner import THREADS, Spread, in_threads, in_turn
from knockon._flows.settings.schema import Dask

Result = TypeVar("Result")
Parameters = Mapping[str, Any]

CLUSTER_TIMEOUT_S = 30
"""How long a cluster may be out of reach or without workers."""


def run_all(task: Task[..., Result], calls: Sequence[Parameters], dask: Dask) -> list[Result | Exception]:
    """Run a task once per set of parameters. Failures are returned."""
    if not dask.address:
        return _run_here(task, calls)
    with _cluster(dask.address) as runner:
        futures = [runner.submit(task, dict(call)) for call in calls]
        return [_result(_finished(future, runner)) for future in futures]


def _run_here(task: Task[..., Result], calls: Sequence[Parameters]) -> list[Result | Exception]:
    with ThreadPoolTaskRunner[Any](max_workers=THREADS) as runner:
        futures = [runner.submit(task, dict(call)) for call in calls]
        try:
            return [_result(future) for future in futures]
        except BaseException:
            tell("Stopping after the tasks in hand.")
            raise


@contextmanager
def spreading(task: Task[..., Any], dask: Dask) -> Iterator[Spread]:
    """On a cluster, each batch of days is a run of `task`, and is sent with its own calls alone."""
    if not dask.address:
        yield in_threads
        return
    with _cluster(dask.address) as runner:
        # A task that is started by another is sent with that one's parameters, which hold all calls.
        of_the_flow = copy_context()

        def start(job: Callable[[], Result]) -> Callable[[], Result]:
            future = of_the_flow.copy().run(runner.submit, task, {"job": job})
            return lambda: _finished(future, runner).result()

        def on_cluster(jobs: Iterable[Callable[[], Result]]) -> Iterator[Result]:
            return in_turn(map(start, jobs), sum(runner.client.nthreads().values()) + 1)

        yield on_cluster


def _result(future: PrefectFuture[Result]) -> Result | Exception:
    try:
        return future.result()
    except Exception as error:
        return error


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    try:
        from dask import config
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise RunError("[dask] address needs the extra: pip install 'knockon[dask]'") from None

    # A part travels inside its task, so that Dask can send it again if a worker dies.
    with (
        config.set({"distributed.admin.large-graph-warning-threshold": "10GB"}),
        DaskTaskRunner(address=address, client_kwargs={"timeout": CLUSTER_TIMEOUT_S}) as runner,
    ):
        _await_a_worker(runner)
        if others := set(runner.client.run(_installed_version).values()) - {_installed_version()}:
            raise RunError(f"a Dask worker has knockon {min(others)}, and this is {_installed_version()}")
        yield runner


def _finished(future: Any, runner: Any) -> PrefectFuture[Any]:
    while not future.wrapped_future.done():
        _await_a_worker(runner)  # Dask itself would wait for ever if all of them died.
        time.sleep(0.1)
    finished: PrefectFuture[Any] = future
    return finished


def _await_a_worker(runner: Any) -> None:
    try:
        runner.client.wait_for_workers(1, timeout=CLUSTER_TIMEOUT_S)
    except (OSError, ValueError) as error:
        raise RunError(f"no Dask worker can be reached through {runner.address}: {error}") from error


def _installed_version() -> str:
    return version("knockon")
