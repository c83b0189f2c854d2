"""Following each hindrance back to the delay that began it.

Example: train 1 loses four minutes at its first station. It holds up train 2 at 10:02, and the delayed train
2 holds up train 3 at 10:20. Both hindrances have train 1's loss as their origin, at depths 1 and 2.
"""

import numpy as np
import polars as pl

from knockon._models.stats.arrays import floats, rows, totals
from knockon._models.stats.groups import Rows

# A train that is less late than this counts as on time: it has no delay to pass on, and a chain does not go
# back to its earlier losses.
LATE_S = 30

knock_on_s = pl.col("delay_s") * pl.col("confidence")


def delay_changes(record: pl.DataFrame, runs: pl.Series, hindrances: pl.DataFrame) -> pl.DataFrame:
    """Split each event's change in delay into `received_s` from other trains, `own_s` and `recovered_s`.

    `received_s` is weighted by confidence. What remains of the change is `own_s` if positive, and
    `recovered_s` if negative. Running early counts as being on time, and the delay at a run's first record
    counts as a change from zero. `runs` gives the run of each call.
    """
    received_s = totals(rows(hindrances, "shown_at"), floats(hindrances, knock_on_s), record.height)
    late_s = record["delay_s"].clip(0)
    before_s = _before(late_s, runs.gather(record["call"]))
    rest_s = (late_s - before_s.fill_null(0)).fill_null(0).to_numpy() - received_s
    return pl.DataFrame({"received_s": received_s, "own_s": rest_s.clip(0), "recovered_s": (-rest_s).clip(0)})


def _before(delay_s: pl.Series, run: pl.Series) -> pl.Series:
    """For each event, its run's last measured delay before it."""
    none, firsts = np.iinfo(np.int32).min, run.ne_missing(run.shift()).arg_true()
    return delay_s.shift().rechunk().scatter(firsts, none).forward_fill().replace(none, None)


def with_origins(hindrances: pl.DataFrame, record: pl.DataFrame, runs: pl.Series) -> pl.DataFrame:
    """Adds the event `origin_at`, where the chain began, and `depth`, the hindrance's place in the chain."""
    involved = runs.gather(pl.concat([hindrances["call"], hindrances["by_call"]])).unique()
    kept = runs.is_in(involved.implode()).gather(record["call"]).arg_true().to_numpy()
    among = {name: np.searchsorted(kept, hindrances[name]) for name in ("shown_at", "by_shown_at")}
    origin, depth = _origins(hindrances.with_columns(**among), record[kept], runs)
    return hindrances.with_columns(origin_at=kept[origin], depth=depth)


def _origins(hindrances: pl.DataFrame, record: pl.DataFrame, runs: pl.Series) -> tuple[Rows, Rows]:
    """For each hindrance, the event at which its chain began, and its depth in the chain.

    A hindrance is traced to the other train's delay. If the other train was on time and the held train was
    late, it is traced to the held train's delay instead. A delay is traced to that train's largest loss since
    it was last on time. If that loss was mostly a hindrance, the chain continues from there.
    """
    event, changes = rows(hindrances, "shown_at"), delay_changes(record, runs, hindrances)
    before_s = _before(record["delay_s"], runs.gather(record["call"]))
    source = _largest_losses(record["delay_s"].is_not_null() & (before_s < LATE_S).fill_null(True), changes)
    was_late = (before_s.gather(event) >= LATE_S).fill_null(False) & (
        hindrances["by_delay_s"] < LATE_S
    ).fill_null(True)
    origin = source[np.where(was_late, event - 1, rows(hindrances, "by_shown_at"))]

    hindrance_at = np.full(record.height, -1)
    mostly_received = floats(changes[event], pl.col("received_s") > pl.col("own_s")) > 0
    by_size = np.argsort(floats(hindrances, knock_on_s), kind="stable")
    largest_last = by_size[mostly_received[by_size]]
    hindrance_at[event[largest_last]] = largest_last
    parent, time = hindrance_at[origin], floats(hindrances, "shown_time")
    # A parent must precede its child. Otherwise two trains in the same minute could form an endless cycle.
    comes_first = (time[parent] < time) | ((time[parent] == time) & (event[parent] < event))
    parent = np.where((parent >= 0) & comes_first, parent, -1)
    root, depth = np.arange(len(event)), np.ones(len(event), np.int64)
    while (goes_on := parent[root] >= 0).any():
        root, depth = np.where(goes_on, parent[root], root), depth + goes_on
    return origin[root], depth


def _largest_losses(starts_anew: pl.Series, changes: pl.DataFrame) -> Rows:
    """For each event, the event of its train's largest loss since it was last on time."""
    lost_s = floats(changes, (pl.col("received_s") + pl.col("own_s")).round())
    key = starts_anew.cum_sum().to_numpy() * 2.0**24 + lost_s
    is_new_largest = np.diff(np.maximum.accumulate(key), prepend=-1) > 0
    return np.maximum.accumulate(np.where(is_new_largest, np.arange(len(key)), 0))
