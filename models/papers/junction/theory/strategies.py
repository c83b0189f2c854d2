"""Service strategies: which waiting train starts next.

A new strategy is one function and one line in `STRATEGIES`. SimPy calls the function. The chains
and the kernel look its answers up in `decisions`, so that all four follow the same rule.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knockon._models.papers.junction.theory.junction import A, B, C, Junction


class View(NamedTuple):
    """What the signaller sees."""

    at_grade: bool
    priority: tuple[int, ...]
    trunk_held: bool
    """A train from A is crossing."""
    merging: int
    """B or C if a train from there is crossing, else 0."""
    to_c: bool
    """The first train from A, crossing or waiting, is bound for C."""
    waiting: tuple[bool, ...]
    lead: int
    """1 if more trains wait at B than at C, -1 if fewer, else 0."""
    earlier: tuple[bool, ...]
    """Of the first waiting trains: A's came before B's, A's before C's, B's before C's."""

    @property
    def crosses_b(self) -> bool:
        return self.at_grade and self.to_c

    def can_go(self, approach: int) -> bool:
        if approach == A:
            return self.waiting[A] and not self.trunk_held and not (self.crosses_b and self.merging == B)
        is_crossed = approach == B and self.crosses_b and self.trunk_held
        return self.waiting[approach] and not self.merging and not is_crossed


Choice = tuple[int, ...]
"""The approach that starts a train; or two to toss a coin between; or none. It is asked until none."""


def longer_queue(view: View) -> Choice:
    """A whenever its route is free, then the longer of the queues at B and C that can go."""
    if view.can_go(A):
        return (A,)
    if view.can_go(B) and view.can_go(C):
        return {1: (B,), 0: (B, C), -1: (C,)}[view.lead]
    return tuple(approach for approach in (B, C) if view.can_go(approach))


def appendix_a(view: View) -> Choice:
    """B goes before C while A has a train for B, and on a tie."""
    choice = longer_queue(view)
    beside_a = view.at_grade and view.trunk_held and view.can_go(B)
    return (B,) if beside_a else choice[:1]


def appendix_b(view: View) -> Choice:
    """Like the default, except that when all three could start at once B goes with A's train for B."""
    all_can_go = all(view.can_go(approach) for approach in (A, B, C))
    return (B,) if all_can_go and view.at_grade and not view.to_c else longer_queue(view)


def fixed_priority(view: View) -> Choice:
    return tuple(approach for approach in view.priority if view.can_go(approach))[:1]


def first_come(view: View) -> Choice:
    """No train goes before an earlier one that heads another queue and needs the same route."""
    a_before_b, _, b_before_c = view.earlier
    rivals = view.crosses_b and not view.trunk_held and view.waiting[A] and view.waiting[B]
    yields = (
        rivals and not a_before_b,
        (rivals and a_before_b) or (view.waiting[C] and not b_before_c),
        view.waiting[B] and b_before_c,
    )
    return tuple(approach for approach in (A, B, C) if view.can_go(approach) and not yields[approach])[:1]


@dataclass(frozen=True)
class Strategy:
    choose: Callable[[View], Choice]
    has_chain: bool = True
    displaces: bool = False
    """In the chain, a train holds its route only once its first phase is over."""


STRATEGIES = {
    "default": Strategy(longer_queue),
    "appendix-a": Strategy(appendix_a, displaces=True),
    "priority": Strategy(fixed_priority),
    "fcfs": Strategy(first_come, has_chain=False),
    "appendix-b": Strategy(appendix_b, has_chain=False),
}

NOBODY = -1


def decisions(junction: Junction) -> NDArray[np.int8]:
    """The approach that starts, or `NOBODY`, for every view and side of the coin.

    The axes are trunk_held, merging, to_c, waiting (three), lead + 1, earlier (three) and the coin.
    """
    return _tabulate(STRATEGIES[junction.strategy].choose, junction.at_grade, junction.priority)


@cache
def _tabulate(
    choose: Callable[[View], Choice], at_grade: bool, priority: tuple[int, ...]
) -> NDArray[np.int8]:
    flag = (False, True)
    flags = list(product(flag, repeat=3))
    views = product([at_grade], [priority], flag, (0, B, C), flag, flags, (-1, 0, 1), flags)
    choices = [choose(View(*view)) or (NOBODY,) for view in views]
    sides = [(choice[0], choice[-1]) for choice in choices]
    return np.array(sides, dtype=np.int8).reshape(2, 3, 2, 2, 2, 2, 3, 2, 2, 2, 2)
