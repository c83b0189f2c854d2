"""Following each hindrance back to the delay that began it."""

import numpy as np
import polars as pl

from knockon._models.knock_on.events import Rows, delay, floats, rows, totals

# A train that is less late than this has no delay to pass on, and what it lost before is forgotten.
LATE_S = 30

knock_on_s = pl.col("delay_s") * pl.col("confidence")


def delay_changes(events: pl.DataFrame, hindrances: pl.DataFrame) -> pl.DataFrame:
    """Per event, `received_s` from other trains, and what was then left to be `own_s` or `recovered_s`.

    Running early counts as being on time. A run's first record brings all its delay as its own.
    """
    received_s = totals(rows(hindrances, "event"), floats(hindrances, knock_on_s), events.height)
    late_s = pl.when("recorded").then(delay.clip(0))
    rest_s = (late_s - late_s.gather(pl.col("previous")).fill_null(0)).fill_null(0) - pl.lit(received_s)
    return events.select(received_s=received_s, own_s=rest_s.clip(0), recovered_s=(-rest_s).clip(0))


def with_origins(hindrances: pl.DataFrame, events: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """Adds `origin_event` and `depth`.

    A hindrance comes from the other train's delay, or from the train's own if only that was out of its slot.
    A delay comes from the largest loss since the train was last on time. If that loss was mostly a hindrance,
    the chain goes on from there.
    """
    event, by_event = rows(hindrances, "event"), rows(hindrances, "by_event")
    late_s, source = floats(events, delay), _largest_losses(events, changes)
    by_record = np.where(
        rows(events, "booked_on")[by_event] < 0, by_event, rows(events, "booked_on")[by_event]
    )
    before = rows(events, "previous")[event]
    was_late = (before >= 0) & (late_s[before] >= LATE_S) & ~(late_s[by_event] >= LATE_S)
    origin = source[np.where(was_late, before, by_record)]

    hindrance_at = np.full(events.height, -1)
    mostly_received = floats(changes, pl.col("received_s") > pl.col("own_s"))[event] > 0
    by_size = np.argsort(floats(hindrances, knock_on_s), kind="stable")
    largest_last = by_size[mostly_received[by_size]]
    hindrance_at[event[largest_last]] = largest_last
    parent, time = hindrance_at[origin], floats(events, "actual")[event]
    # A cause comes first. Two trains in the same minute could otherwise blame each other for ever.
    comes_first = (time[parent] < time) | ((time[parent] == time) & (event[parent] < event))
    parent = np.where((parent >= 0) & comes_first, parent, -1)
    root, depth = np.arange(len(event)), np.ones(len(event), np.int64)
    while (goes_on := parent[root] >= 0).any():
        root, depth = np.where(goes_on, parent[root], root), depth + goes_on
    return hindrances.with_columns(origin_event=origin[root].astype(np.uint32), depth=depth)


def _largest_losses(events: pl.DataFrame, changes: pl.DataFrame) -> Rows:
    """For each event, the event of its train's largest loss since it was last on time."""
    starts_anew = pl.col("recorded") & (delay.gather(pl.col("previous")) < LATE_S).fill_null(True)
    spell = floats(events, (starts_anew | (pl.col("run").diff() != 0).fill_null(True)).cum_sum())
    key = spell * 2.0**24 + floats(changes, (pl.col("received_s") + pl.col("own_s")).round())
    is_new_largest = np.diff(np.maximum.accumulate(key), prepend=-1) > 0
    return np.maximum.accumulate(np.where(is_new_largest, np.arange(events.height), 0))
