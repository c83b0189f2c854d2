"""Working on a few days or stations at a time, so that memory follows the largest part.

A job is a `functools.partial` of a module's function, which holds its part and can be sent to another
machine. How the calls are cut, and where the jobs run, changes no result.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, Protocol, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.groups import Rows, grouped, in_order
from knockon._models.piles import piled, taken

Result = TypeVar("Result")

CALLS_AT_ONCE = 125_000
"""About the size of a part, unless one day or station has more."""
JOBS_AT_ONCE = 2
"""In this process. Polars uses further cores within each job, at no cost in memory."""
# No train depends on another that is further away in time than this.
REACH_S = 3600

_threads = ThreadPoolExecutor(JOBS_AT_ONCE, "part")
_day, _times = pl.col("service_date"), pl.col("^(planned|actual)_(arrival|departure)$")


class Spread(Protocol):
    def __call__(self, jobs: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        """Run the jobs, and give their results in the same order. A job must not spread jobs itself."""


def one_by_one(jobs: Iterable[Callable[[], Result]]) -> Iterator[Result]:
    return (job() for job in jobs)


def in_threads(jobs: Iterable[Callable[[], Result]]) -> Iterator[Result]:
    return in_turn((_threads.submit(job).result for job in jobs), JOBS_AT_ONCE + 1)


def in_turn(started: Iterable[Callable[[], Result]], at_once: int) -> Iterator[Result]:
    """Start only so many jobs ahead of the one that is awaited. Each of `started` waits for its result."""
    waiting: deque[Callable[[], Result]] = deque()
    for result in started:
        waiting.append(result)
        if len(waiting) >= at_once:
            yield waiting.popleft()()
    while waiting:
        yield waiting.popleft()()


def side_by_side(*steps: Callable[[], Any]) -> list[Any]:
    """The results of a few steps that share their data, and so stay in this process."""
    with ThreadPoolExecutor(JOBS_AT_ONCE) as threads:
        return list(threads.map(lambda step: step(), steps))


def by_stations(calls: pl.DataFrame) -> Iterator[tuple[NDArray[np.uint32], pl.DataFrame]]:
    """Each part's positions and calls. The parts follow the alphabet, and each keeps the calls' order."""
    part = _station_parts(calls)
    rows = piled(np.argsort(part, kind="stable").astype(np.uint32))
    ends = np.cumsum(np.bincount(part, minlength=1))
    ordered = taken(calls, rows) if len(ends) > 1 else calls
    return ((rows[start:end], ordered[start:end]) for start, end in pairwise([0, *ends.tolist()]))


def _station_parts(calls: pl.DataFrame) -> NDArray[np.uint16]:
    station, names = grouped(calls, ["station"])
    by_name, part = in_order(names["station"]), np.zeros(names.height, np.uint16)
    sizes = np.bincount(station)[by_name]
    part[by_name] = np.unique((np.cumsum(sizes) - sizes) // CALLS_AT_ONCE, return_inverse=True)[1]
    return part[station]


def in_slices(frame: pl.DataFrame, whole: str | None = None) -> Iterator[pl.DataFrame]:
    """Successive rows, and at least one slice. Rows that agree in the column `whole` stay together."""
    starts = np.arange(CALLS_AT_ONCE, frame.height, CALLS_AT_ONCE)
    if whole and len(starts):
        changes = frame[whole].ne_missing(frame[whole].shift()).arg_true().to_numpy()
        starts = np.setdiff1d(changes[np.searchsorted(changes, starts, side="right") - 1], [0])
    return (frame[start:end] for start, end in pairwise([0, *starts.tolist(), frame.height]))


def spans(sizes: Iterable[tuple[date, int]], left_out: Collection[date] = ()) -> list[list[date]]:
    """Successive days in parts, given each one's number of calls."""
    found: list[list[date]] = []
    room = 0
    for day, size in sizes:
        if day in left_out:
            room = 0
            continue
        if room < size / 2:
            found.append([])
            room = CALLS_AT_ONCE
        found[-1].append(day)
        room -= size
    return found


def day_sizes(calls: pl.DataFrame) -> list[tuple[date, int]]:
    return [(day, size) for day, size in calls.group_by(_day).len().sort(_day).iter_rows()]


@dataclass(frozen=True)
class DayPart:
    """Some days, with the runs of the days before and after that they can meet around midnight."""

    days: list[date]
    calls: pl.DataFrame
    position: Rows
    """Of each of these calls in the whole."""

    @property
    def is_own(self) -> pl.Series:
        return self.calls["service_date"].is_between(self.days[0], self.days[-1])


def by_days(calls: pl.DataFrame, left_out: Collection[date] = ()) -> Iterator[DayPart]:
    """Of calls or a timetable."""
    for days in spans(day_sizes(calls), left_out):
        around = calls["service_date"].is_between(days[0] - timedelta(1), days[-1] + timedelta(1)).arg_true()
        first, last = pl.min_horizontal(_times), pl.max_horizontal(_times)
        is_own, run = _day.is_between(days[0], days[-1]), pl.col("run")
        is_near = (last >= first.filter(is_own).min() - REACH_S) & (
            first <= last.filter(is_own).max() + REACH_S
        )
        is_kept = is_own | run.is_in(run.filter(is_near & ~is_own).unique().implode())
        position = around.filter(calls.select(_day, run, _times)[around].select(is_kept).to_series())
        yield DayPart(days, calls[position], position.to_numpy().astype(np.int64))
