"""Running the stages and the families of one source side by side. A failure costs only what depends on it."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from datetime import date
from typing import Any

import polars as pl

from knockon._flows.console import tell
from knockon._flows.refresh import stages
from knockon._flows.refresh.progress import Progress
from knockon._flows.refresh.runner import THREADS, Runner
from knockon._models import registry
from knockon._models.hindrance.attribute.knock_on import BlamedStudy
from knockon._models.inputs import Input
from knockon._models.outcome import Outcome
from knockon._models.study import Study

Outcomes = dict[str, Outcome | Exception]

# One thread works through the stages, while the other starts on the families in this order.
# The replay needs most memory, so it comes before the other results pile up. A family not listed comes last.
ORDER = ["dispatch", "station", "whatif", "estimate", "connection", "junction", "network", "hindrance"]


class Work:
    """All that the families of one source need. Not a dataclass, whose fields Prefect would inspect."""

    def __init__(self, study: Study, options: dict[str, Input], runner: Runner, fitted_to: date) -> None:
        self.study, self.runner, self.fitted_to = study, runner, fitted_to
        self.options = {family: options[family] for family in [*ORDER, *options] if family in options}
        self.progress = Progress(list(self.options), THREADS)
        self.studies: dict[str, Future[Any]] = {}
        """By stage, the study that it hands on."""


def run_family(family: str, work: Work) -> Outcome:
    study = work.studies[registry.FAMILIES[family]].result()
    with work.progress.working_on(family):
        return stages.run_family(family, study, work.options[family], work.runner, work.fitted_to)


def run_families(work: Work, run: Callable[[str, Work], Outcome] = run_family) -> Outcomes:
    needs, study, runner = {registry.FAMILIES[family] for family in work.options}, work.study, work.runner

    blamed = Future[BlamedStudy]()

    def trace() -> Study:
        """The replay can start as soon as the hindrances are found, without waiting for their prediction."""
        try:
            blamed.set_result(_without_panic(stages.with_blame, study, runner))
        except Exception as error:
            blamed.set_exception(error)
        return stages.with_prediction(blamed.result(), runner) if "prediction" in needs else study

    with ThreadPoolExecutor(THREADS) as threads:

        def start(step: Callable[..., Any], *given: Any) -> Future[Any]:
            return threads.submit(copy_context().run, _without_panic, step, *given)

        work.studies["calls"] = start(lambda: study)
        if needs & {"blame", "prediction"}:
            work.studies |= {"blame": blamed, "prediction": start(trace)}
        if "laws" in needs:
            work.studies["laws"] = start(stages.with_laws, study, runner)
        running = {family: start(run, family, work) for family in work.options}
        try:
            return {family: _outcome(future) for family, future in running.items()}
        except BaseException:
            tell("Stopping after the tasks in hand.")
            threads.shutdown(cancel_futures=True)
            raise


def _without_panic(step: Callable[..., Any], *given: Any) -> Any:
    try:
        return step(*given)
    except pl.exceptions.PanicException as error:  # Not an Exception: it would end the whole run.
        raise RuntimeError(f"Polars gave up: {error}") from error


def _outcome(future: Future[Outcome]) -> Outcome | Exception:
    try:
        return future.result()
    except Exception as error:
        return error
