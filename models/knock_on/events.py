"""Arrivals and departures, one to a row. Row `2 * p` is passage `p`'s arrival, and the next its departure.

    event, call, run        its own row number, its position in the calls, and its run
    station, neighbour      where it happens, and the station that the train comes from or is bound for
    line, category          categorical, like the stations and `platform`, which is the one really used
    is_departure, stops     which of the two it is, and whether the train stops here
    leads                   it takes place, and this row stands for all coupled portions
    planned                 empty where there is no such event, as for the arrival at a run's start
    actual, recorded        between two recorded times, one that is not recorded is estimated
    previous, booked_on     the run's last recorded event before this one, and its first from this one on

In a timetable, `recorded` marks the events that have a planned time of their own.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.calls import along_run
from knockon._models.groups import group_numbers, key_of

Floats = NDArray[np.float64]
Rows = NDArray[np.int64]

# A feed with this share of its delays in whole minutes is taken to report nothing finer.
WHOLE_MINUTES_SHARE = 0.9
# Keeps groups apart in a sort key that is otherwise a time: 2**34 s is over 500 years.
SPAN = 2.0**34

delay = pl.col("actual") - pl.col("planned")


def events_of(passages: pl.DataFrame) -> pl.DataFrame:
    has_run = passages["reaches"].is_not_null().any() or passages["leaves"].is_not_null().any()
    passages = passages.cast(dict.fromkeys(["station", "line", "category", "held_platform"], pl.Categorical))
    arrivals = _one_side(passages, "arrival", has_run)
    both = pl.concat([arrivals, _one_side(passages, "departure", has_run)])
    events = both[np.arange(both.height).reshape(2, -1).T.ravel()].with_row_index("event")
    recorded, run = pl.when("recorded").then("event"), pl.col("run")
    before, after = recorded.shift().forward_fill(), recorded.backward_fill()
    events = events.with_columns(
        previous=pl.when(run.gather(before) == run).then(before),
        booked_on=pl.when(run.gather(after) == run).then(after),
    )
    return events.with_columns(actual=pl.coalesce("actual", _estimated()))


def _one_side(passages: pl.DataFrame, event: str, has_run: bool) -> pl.DataFrame:
    is_departure = event == "departure"
    neighbour = along_run("station", -1 if is_departure else 1)
    own_time = pl.col(f"planned_{event}")
    planned = own_time.fill_null(pl.when(neighbour.is_not_null()).then("planned_reaches"))
    is_made = pl.col("departs" if is_departure else "arrives") | pl.col("passes") | own_time.is_null()
    happens = planned.is_not_null() & is_made & ~pl.col("cancelled")
    known = pl.col(f"actual_{event}") if has_run else own_time
    recorded = happens & known.is_not_null() & ~pl.col("interpolated")
    leads = pl.col("leads") if is_departure else along_run("leads", 1).fill_null(pl.col("leads"))
    return passages.select(
        *["call", "run", "service_date", "in_hours", "station", "line", "category"],
        neighbour=neighbour,
        platform="held_platform",
        is_departure=pl.lit(is_departure),
        stops=~pl.col("passes"),
        leads=leads & happens,
        planned=planned,
        actual=pl.when(recorded).then(f"actual_{event}"),
        recorded=recorded,
    )


def _estimated() -> pl.Expr:
    """The delay is taken to change evenly from one recorded event to the next."""
    first, last = (delay.gather(pl.col(end)) for end in ("previous", "booked_on"))
    return pl.col("planned") + (last + (first - last) * share_ahead()).round().cast(pl.Int64)


def share_ahead() -> pl.Expr:
    """How much of the planned time between the recorded events around this one is still to run."""
    start, end = (pl.col("planned").gather(pl.col(name)) for name in ("previous", "booked_on"))
    return ((end - pl.col("planned")) / (end - start).clip(1)).clip(0, 1)


def in_whole_minutes(events: pl.DataFrame) -> bool:
    share = events.select((delay.filter("recorded") % 60 == 0).mean()).item()
    return bool(share and share >= WHOLE_MINUTES_SHARE)


def floats(frame: pl.DataFrame, value: str | pl.Expr) -> Floats:
    """A column for numpy, with NaN where it is empty."""
    column = frame[value] if isinstance(value, str) else frame.select(value).to_series()
    return column.cast(pl.Float64).to_numpy()


def rows(frame: pl.DataFrame, column: str) -> Rows:
    """Row numbers for numpy, with -1 where there is none."""
    numbers = frame[column].cast(pl.Int64)
    return (numbers.fill_null(-1) if numbers.has_nulls() else numbers).to_numpy()


def totals(group: Rows, values: NDArray[Any], groups: int = 0) -> Floats:
    """The sum of the values in each group, for at least this many groups."""
    return np.bincount(group, values, groups).astype(np.float64)


def grouped(frame: pl.DataFrame, keys: Sequence[str]) -> tuple[Rows, pl.DataFrame]:
    """Each row's group number, and the groups' keys in that order, which is that of their first rows."""
    number = group_numbers(frame, keys)
    is_first = np.diff(np.maximum.accumulate(number), prepend=-1) > 0
    return number, frame.select(keys).filter(pl.Series(is_first))


def looked_up(frame: pl.DataFrame, table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """`frame` with the other columns of `table`. An empty key matches an empty key."""
    key = key_of(*keys)
    table = table.cast({name: frame.schema[name] for name in keys}).select(key, pl.exclude(keys))
    return frame.with_columns(key).join(table, on="key_of", how="left", maintain_order="left").drop("key_of")
