"""Running the stages and the families of one source side by side. A failure costs only what depends on it."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from datetime import date
from functools import partial
from typing import Any

import polars as pl

from knockon._flows.console import tell
from knockon._flows.refresh import stages
from knockon._flows.refresh.progress import Progress
from knockon._flows.refresh.runner import THREADS, Runner
from knockon._models import registry
from knockon._models.inputs import Input
from knockon._models.outcome import Outcome
from knockon._models.study import Study

Outcomes = dict[str, Outcome | Exception]

# Two threads take the stages and the families in this order, and a family that is not listed comes last.
# The long stages start early. The replay needs most memory, so it comes before the other results pile up.
ORDER = [
    *["calls", "blame", "dispatch", "station", "prediction", "whatif"],
    *["laws", "estimate", "connection", "junction", "network", "hindrance"],
]


class Work:
    """All that the families of one source need. Not a dataclass, whose fields Prefect would inspect."""

    def __init__(self, study: Study, options: dict[str, Input], runner: Runner, fitted_to: date) -> None:
        self.study, self.runner, self.fitted_to = study, runner, fitted_to
        self.options = {family: options[family] for family in [*ORDER, *options] if family in options}
        self.progress = Progress(list(self.options), THREADS)
        self.started: dict[str, Future[Any]] = {}
        """The stages and families by name. A stage's result is the study that it hands on."""


def run_family(family: str, work: Work) -> Outcome:
    study = work.started[registry.FAMILIES[family]].result()
    with work.progress.working_on(family):
        return stages.run_family(family, study, work.options[family], work.runner, work.fitted_to)


def run_families(work: Work, run: Callable[[str, Work], Outcome] = run_family) -> Outcomes:
    """Each stage or family waits for the study that it needs, which an earlier one in `ORDER` hands on."""
    study, runner, started = work.study, work.runner, work.started
    steps: dict[str, Callable[[], Any]] = {
        "calls": lambda: study,
        "laws": lambda: stages.with_laws(study, runner),
        "blame": lambda: stages.with_blame(study, runner),
        "prediction": lambda: stages.with_prediction(started["blame"].result(), runner),
        **{family: partial(run, family, work) for family in work.options},
    }
    needed = {*work.options, *(registry.FAMILIES[family] for family in work.options)}
    needed |= {"blame"} if "prediction" in needed else set()
    with ThreadPoolExecutor(THREADS) as threads:
        for name in dict.fromkeys([*ORDER, *work.options]):
            if name in needed:
                started[name] = threads.submit(copy_context().run, _without_panic, steps[name])
        try:
            return {family: _outcome(started[family]) for family in work.options}
        except BaseException:
            tell("Stopping after the tasks in hand.")
            threads.shutdown(cancel_futures=True)
            raise


def _without_panic(step: Callable[[], Any]) -> Any:
    try:
        return step()
    except pl.exceptions.PanicException as error:  # Not an Exception: it would end the whole run.
        raise RuntimeError(f"Polars gave up: {error}") from error


def _outcome(future: Future[Outcome]) -> Outcome | Exception:
    try:
        return future.result()
    except Exception as error:
        return error
