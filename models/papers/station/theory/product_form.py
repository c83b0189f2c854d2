"""The loss model's stationary law: a product form over the sets of routes that share no track.

The sets are never listed. Routes that cannot reach each other through shared tracks are solved apart.
Within a part the routes are eliminated one by one, remembering only which later routes are blocked.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import exp, log, log1p

import numpy as np

from knockon._models.errors import ModelError

Route = frozenset[str]

MOST_PATTERNS = 3_000_000
"""The size past which the product form gives up: patterns of blocked routes, over all steps of a part."""


class TooLargeError(ModelError):
    """The routes cross in so many ways that only a simulation can answer."""


@dataclass(frozen=True)
class Solution:
    acceptance: list[float]
    """For each route, the chance that all its tracks are free."""
    log_weight: float
    """Logarithm of the normalising sum."""
    patterns: int
    """The work that it took."""

    @property
    def empty(self) -> float:
        return exp(-self.log_weight)


def product_form(routes: Sequence[Route], loads: Sequence[float]) -> Solution:
    """A load is rate times mean holding time. Lines on one route act as one line with their joint load."""
    merged: dict[Route, float] = defaultdict(float)
    for route, load in zip(routes, loads, strict=True):
        merged[route] += load
    distinct, weights = list(merged), list(merged.values())
    crossing = _crossing(distinct)
    alone = [index for index, mask in enumerate(crossing) if mask == 1 << index]
    acceptance = {distinct[index]: 1 / (1 + weights[index]) for index in alone}
    log_weight, patterns = sum((log1p(weights[index]) for index in alone), 0.0), 0
    for part in _parts(crossing):
        solved = _eliminate(part, crossing, [weights[index] for index in part])
        acceptance |= {distinct[index]: chance for index, chance in zip(part, solved.acceptance, strict=True)}
        log_weight, patterns = log_weight + solved.log_weight, patterns + solved.patterns
    return Solution([acceptance[route] for route in routes], log_weight, patterns)


def count_states(routes: Sequence[Route]) -> int | None:
    """The sets of lines that can be present together; None if too many to count exactly in floats."""
    log_count = product_form(routes, [1] * len(routes)).log_weight
    return round(exp(log_count)) if log_count < log(1e12) else None


def _members(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


def _crossing(routes: Sequence[Route]) -> list[int]:
    """For each route, a bit for every route with which it shares a track, itself included."""
    users: dict[str, int] = defaultdict(int)
    for index, route in enumerate(routes):
        for track in route:
            users[track] |= 1 << index
    masks = [1 << index for index in range(len(routes))]
    for index, route in enumerate(routes):
        for track in route:
            masks[index] |= users[track]
    return masks


def _parts(crossing: Sequence[int]) -> Iterator[list[int]]:
    """The independent parts of several routes, each in an order that touches few later routes early."""
    left = sum(1 << index for index, mask in enumerate(crossing) if mask != 1 << index)
    while left:
        part: list[int] = []
        touched = 0
        while not part or touched & left:
            _, _, chosen = min(
                ((crossing[index] & ~touched).bit_count(), (crossing[index] & left).bit_count(), index)
                for index in _members(touched & left or left)
            )
            part.append(chosen)
            touched |= crossing[chosen]
            left &= ~(1 << chosen)
        yield part


def _eliminate(part: Sequence[int], crossing: Sequence[int], loads: Sequence[float]) -> Solution:
    """One pass forward for the normalising sum, and one back for every route's acceptance.

    A pattern has a bit for each route yet to come, set if an earlier route in use blocks it.
    """
    if all(crossing[index].bit_count() == len(part) for index in part):
        return Solution([1 / (1 + sum(loads))] * len(part), log1p(sum(loads)), len(part))
    place = {index: step for step, index in enumerate(part)}
    blocks = [sum(1 << place[other] for other in _members(crossing[i])) >> place[i] for i in part]
    # Patterns too wide for a machine word are Python integers, which cost about ten times as much.
    is_narrow = max(blocks).bit_length() <= 64
    patterns, weight = np.zeros(1, np.uint64 if is_narrow else object), np.ones(1)
    steps, log_weight, work = [], 0.0, 0
    for blocked, load in zip(blocks, loads, strict=True):
        work += len(patterns) * (1 if is_narrow else 10)
        if work > MOST_PATTERNS:
            raise TooLargeError(
                f"the product form of {len(part)} interlocking routes "
                f"needs more than {MOST_PATTERNS:,} patterns of blocked routes"
            )
        free = np.flatnonzero((patterns & 1) == 0)
        unused = len(patterns)
        patterns, to = np.unique(np.r_[patterns, patterns[free] | blocked] >> 1, return_inverse=True)
        following = np.bincount(to, np.r_[weight, load * weight[free]])
        scale = following.sum()
        steps.append((free, weight[free], to[:unused], to[unused:], load, scale))
        weight, log_weight = following / scale, log_weight + log(scale)

    acceptance, rest = [], np.ones(1)
    for free, free_weight, if_unused, if_used, load, scale in reversed(steps):
        used, rest = rest[if_used] / scale, rest[if_unused] / scale
        acceptance.append(min(1.0, float(free_weight @ used)))
        rest[free] += load * used
    return Solution(acceptance[::-1], log_weight, work)
