"""Finding the meetings in a timetable: two planned trains of which one may have to wait for the other."""

import numpy as np
import polars as pl
from numba import njit

from knockon._models.hindrance.learn.learning import Learnt
from knockon._models.hindrance.predict.regression.neighbours import neighbours
from knockon._models.railway.events import events_of
from knockon._models.railway.uses import KINDS
from knockon._models.stats.arrays import floats, rows
from knockon._models.stats.groups import in_order

PLACES = (2, 1, -1, -2)
"""A train is paired with the two before it and the two after it. The third before hardly ever hinders it."""
TOO_TIGHT_SCALE = 4
"""The value of the feature `trait_too_tight` for a pair with a negative buffer.

Such a pair often turns out to be no dependency at all. A large value weakens the prior on this feature's
weight, so the calibration can learn that from a few pairs.
"""
ALWAYS_S = 24 * 3600
"""Stands in for the limit of a turn, which has none: a train waits for its stock however late that is."""


def meetings_of(timetable: pl.DataFrame, is_own: pl.Series, learnt: Learnt) -> tuple[pl.DataFrame, pl.Series]:
    """The meetings of the calls marked `is_own`, sorted by `row`, and whether each event can be held up.

    Two trains may meet at several places between two calls. Only the tightest meeting of each kind is kept.
    """
    events = events_of(timetable, learnt.run_through)
    waits = learnt.dependencies.waits(events, timetable)
    found = pl.concat(
        [_on_tracks(learnt.dependencies.uses(events, waits), events), _waiting(waits, events)], rechunk=True
    )
    shows_at = events["booked_on"].cast(pl.Int32).fill_null(-1).to_numpy()
    event, other_event, end_event = (found[name].to_numpy() for name in ("event", "other_event", "end_event"))
    run, own_row = events["run"].to_numpy(), np.where(is_own.gather(events["call"]), shows_at, -1)[event]
    other_run = run[end_event]
    is_known = (own_row >= 0) & (shows_at[other_event] >= 0) & (shows_at[end_event] >= 0)
    kept = np.flatnonzero(is_known & (run[event] != other_run))
    buffer_s, kind = np.round(found["buffer_s"].to_numpy()), found["kind"].to_physical().to_numpy()
    # Of equally tight places the first is kept. The order of `found` would depend on the batch's other days.
    steps_to_row = events["booked_on"].fill_null(0).to_numpy().astype(np.int64)[event] - event
    keys = own_row, buffer_s, -steps_to_row, other_event, found["situation"].to_physical().to_numpy()
    kept = kept[in_order(*(key[kept] for key in keys))]
    kept = kept[_is_first(own_row[kept], other_run[kept].astype(np.int64) * len(KINDS) + kind[kept])]

    event = event[kept]
    minute = (events["planned"] + timetable["utc_offset_s"].gather(events["call"])) // 60 % 1440
    meetings = found.drop("^.*event$")[kept].select(
        *["kind", "situation"],
        pl.col("after_start_s", "after_end_s", "buffer_s").round().cast(pl.Int32),
        row=own_row[kept].astype(np.uint32),
        other_row=shows_at[other_event[kept]],
        end_row=shows_at[end_event[kept]],
        place=events["station"].gather(event),
        trait_too_tight=(pl.col("buffer_s") < 0).cast(pl.Int8) * TOO_TIGHT_SCALE,
        trait_runs_through=~events["recorded"].gather(event),
        planned_minute=minute.cast(pl.Int16).gather(event),
    )
    return meetings, events["recorded"] & events["leads"]


@njit(cache=True, nogil=True)
def _is_first(row: np.ndarray, key: np.ndarray) -> np.ndarray:
    """Whether each `key` is the first of its value within its `row`. Equal rows must be adjacent."""
    is_first = np.ones(len(row), np.bool_)
    for later in range(len(row)):
        earlier = later - 1
        while earlier >= 0 and row[earlier] == row[later] and is_first[later]:
            is_first[later] = key[earlier] != key[later]
            earlier -= 1
    return is_first


def _on_tracks(uses: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """The meetings on platforms and sections. Trains queue in the planned order of their `since` events."""
    time = floats(events, "planned")
    uses = uses.drop("holds_share")[in_order(uses["resource"], time[rows(uses, "since")])]
    start, wants, end = (time[rows(uses, name)] for name in ("since", "event", "release"))
    end, side, separation_s = (
        end + floats(uses, "lingers_s"),
        uses["side"].to_numpy(),
        floats(uses, "separation_s"),
    )
    own, other = neighbours(uses.select(track="resource", start=start, end=end), PLACES)
    conflict = np.flatnonzero(side[own] * side[other] <= 0)
    own, other = own[conflict], other[conflict]
    after_start_s, after_end_s = start[own] - start[other], (wants - separation_s)[own] - end[other]
    before_s = wants[other] - (end + separation_s)[own]
    return pl.DataFrame(
        {
            **uses.select("kind", "situation", "event")[own.astype(np.uint32)].to_dict(),
            "other_event": uses["since"].to_numpy()[other],
            "end_event": uses["release"].to_numpy()[other],
            "after_start_s": after_start_s.astype(np.float32),
            "after_end_s": after_end_s.astype(np.float32),
            "buffer_s": np.where(after_start_s >= 0, after_end_s, before_s).astype(np.float32),
        }
    )


def _waiting(waits: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """The meetings of turns and held connections.

    A feeder holds the train only if the wait fits within the limit. So it counts as being in the way from
    `limit_s` before the moment at which the train could leave after it.
    """
    time = events["planned"]
    buffer_s = time.gather(waits["event"]) - time.gather(waits["by_event"]) - pl.col("separation_s")
    return waits.select(
        *["kind", "situation", "event"],
        other_event="by_event",
        end_event="by_event",
        after_start_s=buffer_s + pl.col("limit_s").fill_null(ALWAYS_S),
        after_end_s=buffer_s,
        buffer_s=buffer_s,
    ).cast({pl.Float64: pl.Float32})
