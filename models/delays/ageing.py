"""How fast a line's delay law goes out of date.

A line's law differs from the pooled law of all lines, and that difference fades with time. It is modelled as
an exponential decay, so a forecast for a later day mixes more of the pooled law into the line's own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from knockon._models.delays.tails import Floats

EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Ageing:
    middle: date = EPOCH
    """The mean date of the arrivals to which the laws were fitted."""
    kept_per_day: float = 1

    def pooled_weight(self, day: date) -> float:
        """The weight of the pooled law in a forecast for that day. The line's own law has the rest."""
        return 1 - float(self.kept_per_day ** max(0, (day - self.middle).days))


def learn_ageing(
    days: NDArray[np.integer], histograms: Callable[[NDArray[np.bool_]], Floats], edges_s: Floats
) -> Ageing:
    """Estimate the daily decay from how well the lines' differences persist between two halves of the days.

    The measure is the agreement between the earlier and the later half, divided by each half's agreement with
    itself (its odd days against its even days). The division corrects for sampling noise. Each line is taken
    relative to the pooled law of the same days, so a half that was bad for all lines has no effect.

    `days` has each arrival's date as days since 1970. `histograms` counts the chosen arrivals by line and
    interval.
    """
    seen = np.unique(days)
    number = np.searchsorted(seen, days)
    is_later, is_odd = number >= len(seen) // 2, number % 2 == 1
    counts = np.stack(
        [histograms(half & part) for half in (~is_later, is_later) for part in (is_odd, ~is_odd)]
    )
    counts = counts[:, counts.any(axis=2).all(axis=0)]
    if counts.shape[1] < 2:
        return Ageing()
    apart = _cdf(counts) - _cdf(counts.sum(axis=1, keepdims=True))
    # CRPS is a squared distance between distributions, and this is its inner product.
    agreement = np.einsum("ale,ble,l,e->ab", apart, apart, counts.sum(axis=(0, 2)), np.gradient(edges_s))
    earlier, later, between = agreement[0, 1], agreement[2, 3], agreement[:2, 2:].mean()
    if min(earlier, later) <= 0:
        return Ageing()
    kept = np.clip(between / np.sqrt(earlier * later), 0, 1)
    distance_days = days[is_later].mean() - days[~is_later].mean()
    return Ageing(EPOCH + timedelta(round(days.mean())), float(kept ** (1 / distance_days)))


def _cdf(counts: Floats) -> Floats:
    return np.cumsum(counts, axis=-1)[..., :-1] / counts.sum(axis=-1, keepdims=True)
