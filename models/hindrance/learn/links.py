"""Links: each event paired with the train that actually went before it, in the records and the placebos.

Example: train 1 enters a single track at 09:56:00 and comes off it at 10:04:00. Train 2 is usually ready to
enter from that end at 10:02:00, and does so at 10:04:40. The link from train 2's departure to train 1's
arrival has a `gap_s` of 40 and a `loss_s` of 160. Its `since_s` is negative, because train 1 was there first.
A link states no cause: `suspects` and `confidence` judge whether train 2 waited for train 1.

A link has the `situation` and its place, the `event`, the other train's `by_event`, and:

    world       0 in the records, or the number of the placebo
    booked_on   the recorded event at which a wait here would show
    gap_s       from the other train's event to this one; negative if this one did not wait
    loss_s      how much later than usual `booked_on` happened
    since_s     how long after this train was usually ready the other came into its way
    estimated   which event has no recorded time: 0 neither, 1 this one, 2 the other, 3 both
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.hindrance.learn.placebo import Worlds
from knockon._models.railway.events import between_records
from knockon._models.railway.uses import situation
from knockon._models.stats.arrays import SPAN, Floats, floats, rows
from knockon._models.stats.groups import Rows, in_order

PLACE = ["situation", "station", "neighbour", "line", "by_line", "by_neighbour"]
NO_LINES = dict.fromkeys(PLACE[3:], pl.lit(None, pl.Categorical))
"""Empty values for the columns of `PLACE` that only turns and connections use."""

# Trains further apart than this on a platform or section do not hinder each other.
LONGEST_GAP_S = 720


@dataclass(frozen=True)
class Running:
    """The actual and the usual times of some days, as arrays indexed by event."""

    worlds: Worlds
    time: Floats
    """The actual time. For an event between two records, it is the latest at which the train can have passed.

    That is when a wait at this event would have ended.
    """
    ready: Floats
    loss_s: Floats
    booked_on: Rows
    planned: Floats
    run: NDArray[np.uint32]
    recorded: NDArray[np.int8]

    @classmethod
    def of(cls, events: pl.DataFrame, worlds: Worlds, ready: Floats, least_s: Floats) -> Self:
        booked_on, actual = rows(events, "booked_on"), worlds.times[0]
        (between, ahead), time = between_records(events), actual.copy()
        latest = actual[booked_on[between]] - ahead * least_s[booked_on[between]]
        time[between] = np.where(np.isnan(actual[between]), np.nan, latest)
        loss_s = np.where(np.isnan(time), np.nan, (actual - ready)[booked_on])
        run, recorded = events["run"].to_numpy(), events["recorded"].to_numpy().astype(np.int8)
        return cls(worlds, time, ready, loss_s, booked_on, floats(events, "planned"), run, recorded)


class Encounters(NamedTuple):
    """The pairs of trains on some days of which one may have held up the other."""

    following: list[pl.DataFrame]
    """One frame from `followers` for each type of resource."""
    waits: pl.DataFrame
    """The planned turns and held connections, from `Dependencies.waits`."""


def followers(uses: pl.DataFrame, running: Running, turns: pl.DataFrame) -> pl.DataFrame:
    """Pair each use of a resource with the previous use by another train, once for each world.

    The train keeps its recorded time, and the other trains have their times in that world. A pair is left out
    if it is over `LONGEST_GAP_S` apart, or if it is one of the `turns`, since a train cannot block itself.
    """
    uses = in_planned_order(uses, running.planned)
    event, release, lane, side = (rows(uses, name) for name in ("event", "release", "resource", "side"))
    time, run = running.time[event], running.run[event]
    own = np.flatnonzero(~np.isnan(running.loss_s[event]))
    own_key, found = ((3 * lane - side) * SPAN + time)[own], []
    for world, times in enumerate(running.worlds.times):
        key = (3 * lane + side) * SPAN + times[event]
        order = np.argsort(key, kind="stable")
        position = np.searchsorted(key[order], own_key, side="right") - 1
        unsure = np.arange(len(own))
        # Step back past the train's own run, and past a train with the same time that was planned later.
        while len(unsure := unsure[position[unsure] >= 0]):
            mine, other = own[unsure], order[position[unsure]]
            unsure = unsure[(run[other] == run[mine]) | ((key[other] == own_key[unsure]) & (other > mine))]
            position[unsure] -= 1
        other = order[position]
        gap_s = time[own] - times[release][other]
        is_near = (position >= 0) & (own_key - key[other] < SPAN / 4) & (gap_s <= LONGEST_GAP_S)
        others = uses.select("since", by_event="release", world=pl.lit(world, pl.Int8))[other[is_near]]
        found.append(uses.select(*PLACE[:3], "event")[own[is_near]].hstack(others))
    return _after_ends(without_pairs(pl.concat(found), turns))


def without_pairs(pairs: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    pair = pl.col("event").cast(pl.Int64) * 2**32 + pl.col("by_event")
    return pairs.filter(~pair.is_in(others.select(pair).to_series().implode()))


def in_planned_order(uses: pl.DataFrame, planned: Floats) -> pl.DataFrame:
    """Sort the uses by resource, side and planned time.

    Trains run nearly in this order, so later sorts and searches by actual time are several times faster.
    """
    lane = 3 * rows(uses, "resource") + rows(uses, "side")
    return uses[in_order(lane, planned[rows(uses, "event")])]


def resource_links(pairs: pl.DataFrame, running: Running) -> pl.DataFrame:
    """Turn the pairs from `followers` into links, by adding their gaps and losses."""
    found = []
    for world, times in enumerate(running.worlds.times):
        part = pairs.filter(pl.col("world") == world)
        event, by_event, since = (rows(part, name) for name in ("event", "by_event", "since"))
        # If the other train was itself delayed at this event, it has claimed the resource since it was ready.
        asked = times[since] - np.nan_to_num(running.loss_s[since]).clip(0)
        # Between two records, all links to one other train take their least `since_s`: a train that was ahead
        # at the first of those places was there first at the later ones too, however slowly it ran.
        links = _links(running, world, event, by_event, asked)
        since_s = _least_of(links["since_s"].to_numpy(), running.booked_on[event], running.run[by_event])
        found.append(part.select(PLACE[:3]).hstack(links.with_columns(since_s=since_s)))
    return pl.concat(found).with_columns(**NO_LINES)


def _least_of(values: NDArray[np.float32], *keys: NDArray[np.integer]) -> NDArray[np.float32]:
    """For each value, the least of those with the same keys."""
    order, least = in_order(*keys), np.empty_like(values)
    starts = np.flatnonzero(np.any([np.diff(key[order], prepend=-1) != 0 for key in keys], axis=0))
    least[order] = np.repeat(np.fmin.reduceat(values[order], starts), np.diff(starts, append=len(order)))
    return least


def _after_ends(links: pl.DataFrame) -> pl.DataFrame:
    """Relabel an arrival behind a train that ended at the platform as `after an end`.

    No record shows when such a train leaves the platform, so its release is its arrival (an even event id)
    and the separation is longer. `start` and `same side` pairs behind such a train are dropped.
    """
    name, has_ended = pl.col("situation"), pl.col("by_event") % 2 == 0
    return links.filter(~(has_ended & name.is_in(["start", "same side"]))).with_columns(
        situation=pl.when(has_ended & (name == "arrival")).then(situation("after an end")).otherwise(name)
    )


def pair_links(pairs: pl.DataFrame, running: Running) -> pl.DataFrame:
    """Turn planned pairs (turns or connections) into links, once for each world. Other columns are kept."""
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
