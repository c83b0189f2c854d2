"""Cutting the calls into batches of whole days or whole stations, to bound the memory that a step needs.

No result depends on where the cuts fall.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.stats.groups import Rows, grouped, in_order

CALLS_PER_BATCH = 125_000
"""The target size of a batch; one day or station may exceed it. Smaller batches cost more than they save."""

# No train depends on another that is further away in time than this. A batch therefore includes only those
# runs of its neighbouring days that come this close to its own.
REACH_S = 3600

_day, _times = pl.col("service_date"), pl.col("^(planned|actual)_(arrival|departure)$")


def by_stations(calls: pl.DataFrame) -> Iterator[tuple[NDArray[np.uint32], pl.DataFrame]]:
    """Yield batches of whole stations, in alphabetical order, as (positions in `calls`, rows)."""
    station, names = grouped(calls, ["station"])
    by_name, batch_of = in_order(names["station"]), np.zeros(names.height, np.uint16)
    sizes = np.bincount(station)[by_name]
    batch_of[by_name] = np.unique((np.cumsum(sizes) - sizes) // CALLS_PER_BATCH, return_inverse=True)[1]
    batch = batch_of[station]
    positions = np.argsort(batch, kind="stable").astype(np.uint32)
    return ((rows, calls[rows]) for rows in np.split(positions, np.cumsum(np.bincount(batch))[:-1]))


def spans(sizes: Iterable[tuple[date, int]]) -> list[list[date]]:
    """Group successive days into batches, given each day's number of calls.

    Adding a later day changes only the last batch, so the stored results of the earlier batches stay valid.
    """
    found: list[list[date]] = []
    room = 0
    for day, size in sizes:
        if room < size / 2:
            found.append([])
            room = CALLS_PER_BATCH
        found[-1].append(day)
        room -= size
    return found


def day_sizes(calls: pl.DataFrame) -> list[tuple[date, int]]:
    return [(day, size) for day, size in calls.group_by(_day).len().sort(_day).iter_rows()]


@dataclass(frozen=True)
class DayBatch:
    """Some days, together with the runs of the days before and after that they can meet around midnight."""

    days: list[date]
    position: Rows
    """The position of each of the batch's calls among all calls."""
    is_own: NDArray[np.bool_]
    """Whether each call belongs to one of `days`. The others are there because these may meet them."""
    days_read: list[date]
    """`days`, and the day on either side if the period has it."""


def by_days(calls: pl.DataFrame, start: int = 0, end: int | None = None) -> list[DayBatch]:
    """Cut the rows from `start` up to `end` of the calls, or of a timetable, into batches of whole days."""
    period = calls[start:end].select(_day, "run", _times)
    sizes, run = day_sizes(period), pl.col("run")
    first, last = pl.min_horizontal(_times), pl.max_horizontal(_times)

    def batch(days: list[date]) -> DayBatch:
        before, after = days[0] - timedelta(1), days[-1] + timedelta(1)
        is_own = _day.is_between(days[0], days[-1])
        is_near = last >= first.filter(is_own).min() - REACH_S
        is_near &= first <= last.filter(is_own).max() + REACH_S
        kept = (
            period.with_row_index("position", start)
            .filter(_day.is_between(before, after))
            .filter(is_own | run.is_in(run.filter(is_near & ~is_own).unique().implode()))
        )
        read = [day for day, _ in sizes if before <= day <= after]
        position = kept["position"].to_numpy().astype(np.int64)
        return DayBatch(days, position, kept.select(is_own).to_series().to_numpy(), read)

    return [batch(days) for days in spans(sizes)]
