"""Arrivals and departures, one to a row. Row `2 * p` is passage `p`'s arrival, and the next its departure.

    event, call, run        its own row number, its position in the calls, and its run
    station, neighbour      where it happens, and the station that the train comes from or is bound for
    line, category          as in the calls; `platform` is the one really used
    is_departure, stops     which of the two it is, and whether the train stops here
    leads                   it takes place, and this row stands for all coupled portions
    planned                 empty where there is no such event, as for the arrival at a run's start
    actual, recorded        between two recorded times, one that is not recorded is estimated
    previous, booked_on     the run's last recorded event before this one, and its first from this one on

In a timetable, `recorded` marks the events that have a planned time of their own.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.calls import along_run, planned_time
from knockon._models.groups import Rows, key_of
from knockon._models.parts import day_sizes, in_threads, spans
from knockon._models.railway.passages import with_run_through

Floats = NDArray[np.float64]

# A feed with this share of its delays in whole minutes is taken to report nothing finer.
WHOLE_MINUTES_SHARE = 0.9
# Keeps groups apart in a sort key that is otherwise a time: 2**34 s is over 500 years.
SPAN = 2.0**34

delay = pl.col("actual") - pl.col("planned")


def events_of(calls: pl.DataFrame, run_through: pl.DataFrame, has_run: bool = False) -> pl.DataFrame:
    """Calls with no actual time count as a timetable, unless `has_run`. `run_through` is the topology's."""
    passages = with_run_through(calls, run_through, ["service_date", "line", "category"])
    has_run |= any(passages[f"actual_{event}"].count() for event in ("arrival", "departure"))
    both = pl.concat(
        (_one_side(passages, event, has_run) for event in ("arrival", "departure")), rechunk=True
    )
    events = both[np.arange(both.height, dtype=np.uint32).reshape(2, -1).T.ravel()].with_row_index("event")
    recorded, run = pl.when("recorded").then("event"), pl.col("run")
    before, after = recorded.shift().forward_fill(), recorded.backward_fill()
    events = events.with_columns(previous=before, booked_on=after).with_columns(
        pl.when(run.gather(pl.col(name)) == run).then(name).alias(name) for name in ("previous", "booked_on")
    )
    return _with_estimates(events) if has_run else events


def events_in_parts(calls: pl.DataFrame, run_through: pl.DataFrame) -> pl.DataFrame:
    """For many recorded days, whose passages would be too large to hold at once."""
    sizes = dict(day_sizes(calls))
    ends = np.cumsum([0, *(sum(sizes[day] for day in days) for days in spans(sizes.items()))]).tolist()
    starts, parts, before = ends[:-1] or [0], [], 0
    jobs = (
        partial(events_of, calls[start:end], run_through, has_run=True)
        for start, end in pairwise([*starts, ends[-1]])
    )
    for start, part in zip(starts, in_threads(jobs), strict=True):
        parts.append(
            part.with_columns(pl.col("event", "previous", "booked_on") + before, pl.col("call") + start)
        )
        before += part.height
    return pl.concat(parts, rechunk=True)


def _one_side(passages: pl.DataFrame, event: str, has_run: bool) -> pl.DataFrame:
    is_departure = event == "departure"
    neighbour = along_run("station", -1 if is_departure else 1)
    own_time = pl.col(f"planned_{event}")
    planned = own_time.fill_null(pl.when(neighbour.is_not_null()).then(planned_time))
    is_made = pl.col("departs" if is_departure else "arrives") | pl.col("passes") | own_time.is_null()
    happens = planned.is_not_null() & is_made & ~pl.col("cancelled")
    known = pl.col(f"actual_{event}") if has_run else own_time
    recorded = happens & known.is_not_null() & ~pl.col("interpolated")
    leads = pl.col("leads") if is_departure else along_run("leads", 1).fill_null(pl.col("leads"))
    return passages.select(
        *["call", "run", "service_date", "station", "line", "category"],
        neighbour=neighbour,
        platform="held_platform",
        is_departure=pl.lit(is_departure),
        stops=~pl.col("passes"),
        leads=leads & happens,
        planned=planned,
        actual=pl.when(recorded).then(f"actual_{event}"),
        recorded=recorded,
    )


def _with_estimates(events: pl.DataFrame) -> pl.DataFrame:
    """The delay is taken to change evenly from one recorded event to the next."""
    event, ahead = between_records(events)
    times = events.select("planned", "actual")
    first, last = (floats(times[events[end].gather(event)], delay) for end in ("previous", "booked_on"))
    delay_s = pl.Series(last + (first - last) * ahead, nan_to_null=True).round().cast(pl.Int64)
    return events.with_columns(events["actual"].scatter(event, events["planned"].gather(event) + delay_s))


def between_records(events: pl.DataFrame) -> tuple[Rows, Floats]:
    """The events between two recorded ones, and how much of the planned time between those lies ahead."""
    is_between = ~events["recorded"] & events["previous"].is_not_null() & events["booked_on"].is_not_null()
    event, planned = np.flatnonzero(is_between.to_numpy()), events["planned"]
    start, end = (planned.gather(events[name].gather(event)) for name in ("previous", "booked_on"))
    return event, ((end - planned.gather(event)) / (end - start).clip(1)).clip(0, 1).to_numpy()


def first_events(events: pl.DataFrame) -> Rows:
    """Each call's arrival. Its departure is the next event."""
    return np.flatnonzero(events["call"].ne_missing(events["call"].shift()).to_numpy())


def with_departures(arrivals: NDArray[np.integer]) -> Rows:
    """Each of these rows and the one after it, which is its departure."""
    return np.asarray((arrivals[:, None] + [0, 1]).ravel(), np.int64)


def in_whole_minutes(events: pl.DataFrame) -> bool:
    share = events.select((delay.filter("recorded") % 60 == 0).mean()).item()
    return bool(share and share >= WHOLE_MINUTES_SHARE)


def floats(frame: pl.DataFrame, value: str | pl.Expr) -> Floats:
    """A column for numpy, with NaN where it is empty."""
    column = frame[value] if isinstance(value, str) else frame.select(value).to_series()
    if column.has_nulls():
        column = column.cast(pl.Float64)
    return column.to_numpy().astype(np.float64, copy=False)


def rows(frame: pl.DataFrame, column: str) -> Rows:
    """Row numbers for numpy, with -1 where there is none."""
    numbers = frame[column]
    if numbers.has_nulls():
        numbers = numbers.cast(pl.Int64).fill_null(-1)
    return numbers.to_numpy().astype(np.int64, copy=False)


def totals(group: Rows, values: NDArray[Any], groups: int = 0) -> Floats:
    """The sum of the values in each group, for at least this many groups."""
    return np.bincount(group, values, groups).astype(np.float64)


def looked_up(frame: pl.DataFrame, table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """`frame` with the other columns of `table`. An empty key matches an empty key."""
    key = key_of(*keys)
    table = table.cast({name: frame.schema[name] for name in keys}).select(key, pl.exclude(keys))
    return frame.with_columns(key).join(table, on="key_of", how="left", maintain_order="left").drop("key_of")
