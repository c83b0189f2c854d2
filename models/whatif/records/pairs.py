"""Which trains come near each other on a track, and which of those pairs bind."""

from typing import NamedTuple, Self

import numpy as np
import polars as pl

from knockon._models.knock_on.events import SPAN, Floats, Rows, rows
from knockon._models.whatif.records.plan import Plan

# Trains that are expected further apart than this are left out, unless the replay then brings them together.
NEAR_S = 600
# Uses are paired about this many at a time, so that their arrays stay in the processor's cache.
USES_AT_ONCE = 50_000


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
    def near(
        cls, plan: Plan, soonest: Floats, latest: Floats, within_s: float = NEAR_S, among: Rows | None = None
    ) -> Self:
        """`soonest` and `latest` bound each event's time. `among` are the uses to look at, by resource."""
        among = plan.by_resource if among is None else among
        parts = np.split(among, _cuts(plan.uses["resource"].gather(among).to_numpy()))
        first, second = zip(*(_meeting(plan, part, soonest, latest, within_s) for part in parts), strict=True)
        use = np.concatenate(first + second)
        events = plan.uses.select("event", "release", "since", starts=pl.col("situation") == "start")[use]
        since = rows(events, "since")
        comes = since - events["starts"].to_numpy()
        return cls(use, mirrored(use), rows(events, "event"), rows(events, "release"), since, mirrored(comes))

    @property
    def clears(self) -> Rows:
        return mirrored(self.release)

    def separation_s(self, plan: Plan) -> Floats:
        own, lingers = (plan.uses[name].cast(pl.Float64).to_numpy() for name in ("separation_s", "lingers_s"))
        return np.round(own[self.use] + lingers[self.other])

    def have(self, plan: Plan, *situations: str) -> np.ndarray:
        return plan.uses["situation"].is_in(situations).to_numpy()[self.use]


def _cuts(resource: Rows) -> Rows:
    return np.searchsorted(resource, resource[USES_AT_ONCE::USES_AT_ONCE])


def _meeting(plan: Plan, use: Rows, soonest: Floats, latest: Floats, within_s: float) -> tuple[Rows, Rows]:
    """Each two of these uses that may conflict, the earlier one first."""
    uses = plan.uses.select("event", "release", "side", "resource")[use]
    event, release, side, resource = (column.to_numpy() for column in uses)
    start, end = resource * SPAN + soonest[event], resource * SPAN + latest[release] + within_s
    order = np.argsort(start, kind="stable")
    first, second = (order[position] for position in _overlapping(start[order], end[order]))
    run = plan.run[event]
    meet = (side[first] * side[second] <= 0) & (run[first] != run[second])
    return use[first[meet]], use[second[meet]]


def _overlapping(start: Floats, end: Floats) -> tuple[Rows, Rows]:
    """The positions of each two spans that overlap. `start` is sorted."""
    stop = np.searchsorted(start, end, side="right")
    counts = (stop - np.arange(len(start)) - 1).clip(0)
    first = np.repeat(np.arange(len(start)), counts)
    return first, np.arange(len(first)) + (stop - np.cumsum(counts))[first]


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
    strayed = plan.uses_at((time < soonest) | (time > latest))
    met = Pairs.near(plan, time, time, NEAR_S / 2, plan.sharing_with(strayed))
    is_close = time[met.event] - time[met.clears] < met.separation_s(plan)
    return bool(np.any(is_close & (soonest[met.event] - latest[met.clears] > NEAR_S)))
