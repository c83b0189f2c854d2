"""Finding the trains that come near each other on a track, and drawing a random number for each pair."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from knockon._models.stats.arrays import SPAN, Floats
from knockon._models.stats.groups import Rows, in_order
from knockon._models.whatif.replay.plan import Plan

# Trains that are expected further apart than this are left out, unless the replay then brings them together.
NEAR_S = 600
# Uses are paired about this many at a time, so that their arrays stay in the processor's cache.
USES_AT_ONCE = 40_000


class Pairs(NamedTuple):
    """Two uses of one resource, once in each order. The second half of the rows mirrors the first."""

    use: Rows
    other: Rows
    event: Rows
    clears: Rows
    """The other train's event that frees the resource."""
    decides: Rows
    rival: Rows
    """The other train's event that is compared with `decides` to settle which train is ahead.

    For a train that starts at a platform, it is the event just before its departure, since the train is at
    the platform as soon as it is ready.
    """

    @classmethod
    def near(
        cls, plan: Plan, soonest: Floats, latest: Floats, within_s: float = NEAR_S, among: Rows | None = None
    ) -> Iterator[Self]:
        """Yield the pairs of uses that come within `within_s` of each other, a few resources at a time.

        `soonest` and `latest` bound each event's time. `among` restricts the search to those rows of the
        uses.
        """
        uses = plan.uses.select(
            "resource", "event", "release", "since", "side", starts=pl.col("situation") == "start"
        )
        resource, event, release, since, side, starts = (column.to_numpy() for column in uses)
        among = np.arange(len(event)) if among is None else among
        among = among[in_order(resource[among], soonest[event[among]])]
        for part in np.split(among, _cuts(resource[among])):
            own, lane = event[part], resource[part] * SPAN
            first, second = _overlapping(
                lane + np.floor(soonest[own]), lane + latest[release[part]] + within_s
            )
            run, way = plan.run[own], side[part]
            meet = np.flatnonzero((way[first] * way[second] <= 0) & (run[first] != run[second]))
            use = part[np.append(first[meet], second[meet])]
            own, frees, decides = (column[use].astype(np.intp) for column in (event, release, since))
            yield cls(use, mirrored(use), own, mirrored(frees), decides, mirrored(decides - starts[use]))

    def narrowed(self) -> "Pairs":
        """The same pairs as 32-bit integers, which halves the memory of pairs that are kept."""
        return Pairs._make([column.astype(np.int32) for column in self])

    def separation_s(self, plan: Plan) -> Floats:
        own, lingers = plan.separations_s
        return np.round(own[self.use] + lingers[self.other]).astype(float)


def _cuts(resource: Rows) -> Rows:
    return np.searchsorted(resource, resource[USES_AT_ONCE::USES_AT_ONCE])


def _overlapping(start: Floats, end: Floats) -> tuple[Rows, Rows]:
    """The positions of each two spans that overlap. `start` is sorted."""
    stop = np.searchsorted(start, end, side="right")
    counts = (stop - np.arange(len(start)) - 1).clip(0)
    first = np.repeat(np.arange(len(start)), counts)
    return first, np.arange(len(first)) + (stop - np.cumsum(counts))[first]


def mirrored(values: np.ndarray) -> np.ndarray:
    """For each row of `Pairs`, the value in the row that has the same two uses in the other order."""
    return np.roll(values, len(values) // 2)


def draws(plan: Plan, first: Rows, second: Rows) -> Floats:
    """A uniform number per pair of events, the same in either order and in any plan that has both."""
    keys = [np.where((same := plan.same[event]) >= 0, same, -1 - event) for event in (first, second)]
    return uniform(np.minimum(*keys) * 2**31 + np.maximum(*keys))


def uniform(keys: Rows) -> Floats:
    """Hash each key to a number in [0, 1) with SplitMix64's constants, so that no draw depends on another."""
    mixed = keys.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
    return mixed / 2.0**64


def met_unforeseen(plan: Plan, time: Floats, soonest: Floats, latest: Floats) -> bool:
    """Whether the replay brought two trains within a separation that `Pairs.near` had not paired."""
    if not np.any((time < soonest - NEAR_S / 4) | (time > latest + NEAR_S / 4)):
        return False
    strayed = plan.uses_at((time < soonest) | (time > latest))
    for met in Pairs.near(plan, time, time, NEAR_S / 2, plan.sharing_with(strayed)):
        is_close = time[met.event] - time[met.clears] < met.separation_s(plan)
        if np.any(is_close & (soonest[met.event] - latest[met.clears] > NEAR_S)):
            return True
    return False
