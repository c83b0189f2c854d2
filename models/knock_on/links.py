"""Each train and the one that really went before it, in the records and under the placebo.

A link has the `situation` and its place, the `event`, the other train's `by_event`, and:

    world       0 in the records, or the number of the placebo
    booked_on   the recorded event at which a wait here would show
    gap_s       from the other train's event to this one; negative if this one did not wait
    loss_s      how much later than usual `booked_on` happened
    since_s     how long after this train was usually ready the other came into its way
    estimated   which event has no recorded time: 0 neither, 1 this one, 2 the other, 3 both
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from knockon._models.knock_on.events import Floats, Rows, floats, rows, share_ahead
from knockon._models.knock_on.placebo import Worlds
from knockon._models.knock_on.uses import situation

PLACE = ["situation", "station", "neighbour", "line", "by_line", "by_neighbour"]
NO_LINES = dict.fromkeys(PLACE[3:], pl.lit(None, pl.Categorical))
"""Only turns and connections are learnt line by line."""

# Trains further apart than this on a platform or section do not hinder each other.
LONGEST_GAP_S = 720
# Keeps resources apart in a sort key that is otherwise a time: 2**34 s is over 500 years.
SPAN = 2.0**34


@dataclass(frozen=True)
class Running:
    """How some days ran, as arrays by event."""

    worlds: Worlds
    time: Floats
    """Actual. Without a record, the latest at which the train can have passed: a wait here ended then."""
    loss_s: Floats
    booked_on: Rows
    planned: Floats
    run: Rows
    recorded: Rows

    @classmethod
    def of(cls, events: pl.DataFrame, worlds: Worlds, ready: Floats, least_s: Floats) -> Self:
        booked_on, actual, recorded = rows(events, "booked_on"), worlds.times[0], rows(events, "recorded")
        latest = actual[booked_on] - floats(events, share_ahead()) * least_s[booked_on]
        time = np.where(recorded | np.isnan(actual), actual, latest)
        loss_s = np.where(np.isnan(time), np.nan, (actual - ready)[booked_on])
        return cls(worlds, time, loss_s, booked_on, floats(events, "planned"), rows(events, "run"), recorded)


def resource_links(uses: pl.DataFrame, running: Running, turns: pl.DataFrame) -> pl.DataFrame:
    """Each use with the last one to take its resource before it, unless that is the same stock."""
    event, release, since = (rows(uses, name) for name in ("event", "release", "since"))
    lane, side = 3 * rows(uses, "resource"), rows(uses, "side")
    own = np.flatnonzero(~np.isnan(running.loss_s[event]))
    own_key = (lane - side)[own] * SPAN + running.time[event[own]]
    by_key = np.argsort(own_key)  # Searching in order is several times faster.
    own, own_key = own[by_key], own_key[by_key]
    # Of two trains in the same minute, the one planned first went first.
    by_plan = np.argsort(running.planned[event], kind="stable")
    found = []
    for world, times in enumerate(running.worlds.times):
        key = (lane + side) * SPAN + times[event]
        order = by_plan[np.argsort(key[by_plan], kind="stable")]
        position = np.searchsorted(key[order], own_key, side="right") - 1
        for _ in range(3):
            other = order[position]
            is_later = (key[other] == own_key) & (running.planned[event[other]] > running.planned[event[own]])
            position -= (position >= 0) & (is_later | (running.run[event[other]] == running.run[event[own]]))
        other = order[position]
        gap_s = running.time[event[own]] - times[release[other]]
        is_near = (position >= 0) & (own_key - key[other] < SPAN / 4) & (gap_s <= LONGEST_GAP_S)
        mine, other = own[is_near], other[is_near]
        # A train that was itself kept waiting had asked for its turn from the time it was ready.
        asked = times[since[other]] - np.nan_to_num(running.loss_s[since[other]]).clip(0)
        links = _links(running, world, event[mine], release[other], asked)
        # A train that has been ahead since the last record was there first, however slowly it went on.
        pair = pl.lit(running.booked_on[event[mine]] * 2**32 + running.run[event[other]])
        links = links.with_columns(pl.col("since_s").min().over(pair))
        found.append(uses.select("situation", "station", "neighbour")[mine].hstack(links))
    links = pl.concat(found).join(turns, on=["event", "by_event"], how="anti", maintain_order="left")
    return _after_ends(links).with_columns(**NO_LINES)


def _after_ends(links: pl.DataFrame) -> pl.DataFrame:
    """A train that ends at a platform leaves it at a time of which there is no record."""
    name, has_ended = pl.col("situation"), pl.col("by_event") % 2 == 0
    return links.filter(~(has_ended & name.is_in(["start", "same side"]))).with_columns(
        situation=pl.when(has_ended & (name == "arrival")).then(situation("after an end")).otherwise(name)
    )


def pair_links(pairs: pl.DataFrame, running: Running) -> pl.DataFrame:
    """The links of planned pairs, which keep their other columns."""
    event, by_event = rows(pairs, "event"), rows(pairs, "by_event")
    always = np.full(pairs.height, -np.inf)
    others = pairs.drop("event", "by_event")
    worlds = range(len(running.worlds.times))
    links = pl.concat([others.hstack(_links(running, world, event, by_event, always)) for world in worlds])
    return links.filter(pl.col("gap_s").is_not_nan(), pl.col("loss_s").is_not_nan())


def _links(running: Running, world: int, event: Rows, by_event: Rows, since: Floats) -> pl.DataFrame:
    time, loss_s = running.time[event], running.loss_s[event]
    columns = {
        "world": np.full(len(event), world, np.int8),
        "event": event.astype(np.uint32),
        "by_event": by_event.astype(np.uint32),
        "booked_on": running.booked_on[event].astype(np.uint32),
        "gap_s": (time - running.worlds.times[world][by_event]).astype(np.float32),
        "loss_s": loss_s.astype(np.float32),
        "since_s": (since - (time - loss_s)).astype(np.float32),
        "estimated": (3 - running.recorded[event] - 2 * running.recorded[by_event]).astype(np.int8),
    }
    return pl.DataFrame(columns)
