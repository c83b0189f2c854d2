"""The loss model's stationary law: a product form over the sets of routes that share no track."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache


def acceptance(routes: Sequence[frozenset[str]], loads: Sequence[float]) -> list[float]:
    """For each route, the chance that all its tracks are free. A load is rate times mean handling time."""
    merged: dict[frozenset[str], float] = defaultdict(float)
    for route, load in zip(routes, loads, strict=True):
        merged[route] += load

    def beside(route: frozenset[str], others: tuple[frozenset[str], ...]) -> tuple[frozenset[str], ...]:
        return tuple(other for other in others if route.isdisjoint(other))

    @cache
    def weight(rest: tuple[frozenset[str], ...]) -> float:
        return weight(rest[1:]) + merged[rest[0]] * weight(beside(rest[0], rest[1:])) if rest else 1.0

    ordered = tuple(sorted(merged, key=sorted))
    return [weight(beside(route, ordered)) / weight(ordered) for route in routes]
