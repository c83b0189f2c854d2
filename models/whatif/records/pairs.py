"""Which trains come near each other on a track, and which of those pairs bind."""

from typing import NamedTuple, Self

import numpy as np
import polars as pl

from knockon._models.knock_on.events import SPAN, Floats, Rows, rows
from knockon._models.whatif.records.plan import Plan

# Trains that are expected further apart than this are left out, unless the replay then brings them together.
NEAR_S = 600


class Pairs(NamedTuple):
    """Two uses of one resource, once in each order. The second half of the rows mirrors the first."""

    use: Rows
    other: Rows
    event: Rows
    release: Rows
    decides: Rows
    rival: Rows
    """The other's event that settles who is ahead. A train that starts is there as soon as it is ready."""

    @classmethod
    def near(cls, plan: Plan, soonest: Floats, latest: Floats, within_s: float = NEAR_S) -> Self:
        """`soonest` and `latest` bound each event's time."""
        event, release, side = (rows(plan.uses, name) for name in ("event", "release", "side"))
        lane = rows(plan.uses, "resource") * SPAN
        order = np.argsort(lane + soonest[event], kind="stable")
        start, end = (lane + soonest[event])[order], (lane + latest[release])[order]
        counts = (np.searchsorted(start, end + within_s, side="right") - np.arange(len(order)) - 1).clip(0)
        first = np.repeat(np.arange(len(order)), counts)
        second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(counts) - counts, counts)
        first, second = order[first], order[second]
        meet = (side[first] * side[second] <= 0) & (plan.run[event[first]] != plan.run[event[second]])
        first, second = first[meet], second[meet]
        use = np.concatenate([first, second])
        other, since = mirrored(use), rows(plan.uses, "since")
        comes = since - (plan.uses["situation"] == "start").to_numpy()
        return cls(use, other, event[use], release[use], since[use], comes[other])

    @property
    def clears(self) -> Rows:
        return mirrored(self.release)

    def separation_s(self, plan: Plan) -> Floats:
        own, lingers = (plan.uses[name].cast(pl.Float64).to_numpy() for name in ("separation_s", "lingers_s"))
        return np.round(own[self.use] + lingers[self.other])

    def have(self, plan: Plan, *situations: str) -> np.ndarray:
        return plan.uses["situation"].is_in(situations).to_numpy()[self.use]


def mirrored(values: np.ndarray) -> np.ndarray:
    """Each pair's value as the other train has it."""
    return np.roll(values, len(values) // 2)


def draws(plan: Plan, first: Rows, second: Rows) -> Floats:
    """A uniform number per pair of events, the same in either order and in any plan that has both."""
    keys = [np.where(plan.same[event] >= 0, plan.same[event], -1 - event) for event in (first, second)]
    return uniform(np.minimum(*keys) * 2**31 + np.maximum(*keys))


def uniform(keys: Rows) -> Floats:
    """Scrambles numbers by SplitMix64's constants, so that a draw does not depend on what else is drawn."""
    mixed = keys.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
    return mixed / 2.0**64


def met_unforeseen(plan: Plan, time: Floats, soonest: Floats, latest: Floats) -> bool:
    """Whether two trains came within a separation of each other that were not thought to be near."""
    if not np.any((time < soonest - NEAR_S / 4) | (time > latest + NEAR_S / 4)):
        return False
    met = Pairs.near(plan, time, time, NEAR_S / 2)
    is_close = time[met.event] - time[met.clears] < met.separation_s(plan)
    return bool(np.any(is_close & (soonest[met.event] - latest[met.clears] > NEAR_S)))
