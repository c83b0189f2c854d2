"""What the Czech cap saves and costs at one connection, by integration over the feeder's delay.

Suppose that the transferring passengers need the train to leave x late. It is held if x is within the
limit and beyond its own delay. They then save the wait for the next train, less the part of x that is
not made up on their ride. All others lose the part of the hold that is not made up.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from knockon._models.delays.tails import Floats
from knockon._models.papers.connection.theory.grid import GRID_S
from knockon._models.stats.intervals import student_factor

Law = Callable[[Floats], Floats]
"""From seconds after the planned departure to the chance of being there by then, a row per connection."""

STEP_S, MOST_STEPS = 15, 120
"""The step of the integration. It grows for limits over half an hour, to bound the work."""
NEGLIGIBLE_MIN = 0.005
"""Passenger minutes that are no reason to prefer one limit to another."""


@dataclass(frozen=True)
class Stakes:
    """Each array has an entry per connection."""

    needed_below: Law
    ready_below: Law
    """The connecting train's own delay."""
    next_train_s: Floats
    stops_ahead: Floats
    transferring: Floats
    on_board: Floats
    delays_seen: Floats


@dataclass(frozen=True)
class Tradeoff:
    """Each array has a row per connection and a column per limit."""

    saved_min: Floats
    lost_min: Floats
    missed_share: Floats
    gain_min: Floats
    margin_min: Floats
    as_good_as_best: NDArray[np.bool_]
    best: Floats
    """The column of each row's best limit."""


def weigh(stakes: Stakes, limits_s: Floats, recovery_s: float, delay_known: bool) -> Tradeoff:
    """`limits_s` rises from 0."""
    fine_s = np.linspace(0, limits_s[-1], min(MOST_STEPS, int(limits_s[-1] / STEP_S)) + 1)
    edges_s = np.unique(np.r_[fine_s, limits_s])
    middles_s, cells = (edges_s[1:] + edges_s[:-1]) / 2, np.searchsorted(edges_s, limits_s)

    def up_to_limit(values: Floats) -> Floats:
        return np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0)))[:, cells]

    def remaining_min(delay_s: Floats) -> Floats:
        return _remaining_s(delay_s, stakes.stops_ahead[:, None], recovery_s) / 60

    there, ready = stakes.needed_below(edges_s), stakes.ready_below(middles_s)
    chance, next_s = np.diff(there), stakes.next_train_s[:, None]
    saving = ready * (np.ceil(middles_s / next_s) * next_s / 60 - remaining_min(middles_s))
    steps = ready * np.diff(remaining_min(edges_s))
    losing = np.cumsum(steps, axis=1) - steps / 2
    in_vain = up_to_limit(steps) * (not delay_known)
    later = 1 - there[:, cells]

    transferring, on_board = stakes.transferring[:, None], stakes.on_board[:, None]
    saved, lost = up_to_limit(chance * saving), up_to_limit(chance * losing) + later * in_vain
    gain = transferring * saved - on_board * lost
    best = (gain >= gain.max(axis=1, keepdims=True) - NEGLIGIBLE_MIN).argmax(axis=1)

    # A day's gain is `caught` if the passengers come within the limit, and `vain` if they come later.
    caught, vain = transferring * saving - on_board * losing, -on_board * in_vain
    moments = _Moments(later, vain, up_to_limit(chance * caught), up_to_limit(chance * caught**2))
    seen = np.maximum(stakes.delays_seen, 2)[:, None]
    scale = student_factor(seen) / np.sqrt(seen)
    shortfall = np.take_along_axis(gain, best[:, None], axis=1) - gain
    is_tied = shortfall <= scale * moments.deviation(best, shortfall) + NEGLIGIBLE_MIN

    missed = _missed_unheld(stakes, edges_s[-1])[:, None] + (chance * ready).sum(axis=1, keepdims=True)
    missed = np.clip(missed - up_to_limit(chance * ready), 0, 1)
    return Tradeoff(saved, lost, missed, gain, scale * moments.deviation(0 * best, gain), is_tied, best)


@dataclass(frozen=True)
class _Moments:
    later: Floats
    vain: Floats
    caught: Floats
    caught_squared: Floats

    def deviation(self, other: Floats, mean: Floats) -> Floats:
        """The standard deviation over days of the difference in gain between each limit and one other."""
        own, other = np.arange(self.later.shape[1])[None, :], other[:, None]

        def at_both(values: Floats) -> tuple[Floats, Floats]:
            short, long = np.minimum(own, other), np.maximum(own, other)
            return np.take_along_axis(values, short, axis=1), np.take_along_axis(values, long, axis=1)

        (later_0, later_1), (vain_0, vain_1) = at_both(self.later), at_both(self.vain)
        (sum_0, sum_1), (square_0, square_1) = at_both(self.caught), at_both(self.caught_squared)
        between = square_1 - square_0 - 2 * vain_0 * (sum_1 - sum_0) + vain_0**2 * (later_0 - later_1)
        return np.sqrt(np.maximum(between + later_1 * (vain_1 - vain_0) ** 2 - mean**2, 0))


def _remaining_s(delay_s: Floats, stops_ahead: Floats, recovery_s: float) -> Floats:
    """What is left of a departure delay on arrival, as the mean over the stops ahead."""
    late_stops = np.minimum(stops_ahead, delay_s // recovery_s) if recovery_s else stops_ahead
    return np.asarray(late_stops * (delay_s - recovery_s * (late_stops + 1) / 2) / stops_ahead)


def _missed_unheld(stakes: Stakes, beyond_s: float) -> Floats:
    """The chance that the passengers need more than `beyond_s` and the train has left by then."""
    edges_s = np.r_[beyond_s, GRID_S[beyond_s < GRID_S]]
    there = stakes.needed_below(edges_s)
    gone = stakes.ready_below((edges_s[1:] + edges_s[:-1]) / 2)
    return np.asarray((np.diff(there) * gone).sum(axis=1) + 1 - there[:, -1])
