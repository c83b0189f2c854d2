"""Running a stage: taking its output from the cache, or else computing it here or on a cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from typing import Protocol, TypeVar

import polars as pl

from knockon._flows.refresh.cache import StageCache
from knockon._flows.refresh.keys import day_digests, digest
from knockon._models.records.batches import DayBatch

Result = TypeVar("Result")

THREADS = 2
"""Polars uses further cores within each thread, at no cost in memory."""


class Spread(Protocol):
    def __call__(self, jobs: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        """Run the jobs, and give their results in the same order. A job holds all that it needs."""


def in_threads(jobs: Iterable[Callable[[], Result]]) -> Iterator[Result]:
    with ThreadPoolExecutor(THREADS, "days") as threads:
        yield from in_turn((threads.submit(job).result for job in jobs), THREADS + 1)


def in_turn(started: Iterable[Callable[[], Result]], at_once: int) -> Iterator[Result]:
    """Start only so many jobs ahead of the one that is awaited. Each of `started` waits for its result."""
    waiting: deque[Callable[[], Result]] = deque()
    for result in started:
        waiting.append(result)
        if len(waiting) >= at_once:
            yield waiting.popleft()()
    while waiting:
        yield waiting.popleft()()


class Runner:
    """Without a cache, everything is computed."""

    def __init__(
        self, calls: pl.DataFrame, cache: StageCache | None = None, spread: Spread = in_threads
    ) -> None:
        self.cache, self.spread = cache, spread
        self._digests = day_digests(calls) if cache else {}

    def calls_of(self, days: Iterable[date]) -> str:
        """Stands for these days' calls among a stage's inputs."""
        return digest((day, self._digests.get(day)) for day in days)

    def once(self, stage: str, inputs: Sequence[object], compute: Callable[[], Result]) -> Result:
        """`inputs` must name all that the output depends on, apart from the code and the rules."""
        output: Result | None = self.cache.get(stage, inputs) if self.cache else None
        if output is None:
            output = compute()
            if self.cache:
                self.cache.put(stage, inputs, output)
        return output

    def by_days(
        self,
        stage: str,
        batches: Sequence[DayBatch],
        inputs_of: Callable[[DayBatch], Sequence[object]],
        job_of: Callable[[DayBatch], Callable[[], Result]],
    ) -> list[Result]:
        """The same for each batch of days. Those that are not in the cache are spread."""
        outputs = [self.cache.get(stage, inputs_of(batch)) if self.cache else None for batch in batches]
        missing = [number for number, output in enumerate(outputs) if output is None]
        for number, output in zip(missing, self.spread(job_of(batches[n]) for n in missing), strict=True):
            outputs[number] = output
            if self.cache:
                self.cache.put(stage, inputs_of(batches[number]), output)
        return [output for output in outputs if output is not None]
