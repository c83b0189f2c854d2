"""Where the heavy tasks run: in this process, or on a Dask cluster."""

import time
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any, TypeVar

from prefect import Task
from prefect.futures import PrefectFuture
from prefect.task_runners import ThreadPoolTaskRunner

from knockon._flows.console import tell
from knockon._flows.errors import RunError
from knockon._flows.refresh.plan import FAMILIES_AT_ONCE
from knockon._flows.settings.schema import Dask

Result = TypeVar("Result")
Parameters = Mapping[str, Any]

CLUSTER_TIMEOUT_S = 30
"""How long a cluster may be out of reach or without workers."""


def run_all(
    task: Task[..., Result], calls: Sequence[Parameters], dask: Dask, **shared: Any
) -> list[Result | Exception]:
    """Run a task once per set of parameters, each with the `shared` ones too. Failures are returned."""
    if dask.address:
        return _run_on_dask(task, calls, dask.address, shared)
    with ThreadPoolTaskRunner[Any](max_workers=FAMILIES_AT_ONCE) as runner:
        futures = [runner.submit(task, {**call, **shared}) for call in calls]
        try:
            return [_result(future) for future in futures]
        except BaseException:
            tell("Stopping after the tasks in hand.")
            raise


def _result(future: PrefectFuture[Result]) -> Result | Exception:
    try:
        return future.result()
    except Exception as error:
        return error


def _run_on_dask(
    task: Task[..., Result], calls: Sequence[Parameters], address: str, shared: Parameters
) -> list[Result | Exception]:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise RunError("[dask] address needs the extra: pip install 'knockon[dask]'") from None

    with DaskTaskRunner(address=address, client_kwargs={"timeout": CLUSTER_TIMEOUT_S}) as runner:
        _await_a_worker(runner, address)
        if others := set(runner.client.run(_installed_version).values()) - {_installed_version()}:
            raise RunError(f"a Dask worker has knockon {min(others)}, and this is {_installed_version()}")
        # Sent once, where parameters would pass through the scheduler again for every task.
        sent = {name: runner.client.scatter(value, hash=False) for name, value in shared.items()}
        futures = [runner.submit(task, {**call, **sent}) for call in calls]
        while not all(future.wrapped_future.done() for future in futures):
            _await_a_worker(runner, address)  # Dask itself would wait for ever if all of them died.
            time.sleep(0.3)
        return [_result(future) for future in futures]


def _await_a_worker(runner: Any, address: str) -> None:
    try:
        runner.client.wait_for_workers(1, timeout=CLUSTER_TIMEOUT_S)
    except (OSError, ValueError) as error:
        raise RunError(f"no Dask worker can be reached through {address}: {error}") from error


def _installed_version() -> str:
    return version("knockon")
