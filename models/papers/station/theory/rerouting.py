"""The search for the assignment of allowed routes with the best weighted acceptance."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product
from math import inf, prod

from knockon._models.papers.station.theory.layout import Station, overall
from knockon._models.papers.station.theory.product_form import TooLargeError, product_form

Choice = tuple[int, ...]
"""For each line the number of its path: 0 as planned, then its alternatives."""

EXHAUSTIVE_UP_TO = 1024
MOST_WORK = 50_000_000
"""Patterns of the product form that one search may go through, so that it ends within some ten seconds."""
WORK_PER_LINE = 250
"""The fixed cost of trying an assignment, per line, counted in patterns."""


@dataclass(frozen=True)
class Rerouting:
    choice: Choice
    acceptance: list[float]
    before: float
    after: float
    method: str
    assignments: int


class _Search:
    def __init__(self, station: Station, least_gain: float) -> None:
        self.options = [[path.tracks for path in line.paths] for line in station.lines]
        self.loads = station.loads
        self.weights = [line.per_hour * line.weight for line in station.lines]
        self.least_gain = least_gain
        self.planned = self.best = (0,) * len(self.options)
        self.work = 0
        self.worth = {self.planned: overall(self.acceptance(self.planned), self.weights)}

    def acceptance(self, choice: Choice) -> list[float]:
        routes = [paths[taken] for paths, taken in zip(self.options, choice, strict=True)]
        solution = product_form(routes, self.loads)
        self.work += solution.patterns + WORK_PER_LINE * len(set(routes))
        return solution.acceptance

    def improves(self, choice: Choice) -> bool:
        """Keep an assignment if it is the best so far. Each moved line has to earn the least gain."""
        if choice in self.worth or self.work > MOST_WORK:
            return False
        try:
            moves = len(choice) - choice.count(0)
            self.worth[choice] = overall(self.acceptance(choice), self.weights) - self.least_gain * moves
        except TooLargeError:
            self.worth[choice], self.work = -inf, self.work + MOST_WORK // 10
        if self.worth[choice] > self.worth[self.best]:
            self.best = choice
        return self.best == choice

    def neighbours(self, size: int) -> Iterator[Choice]:
        """The best assignment at the time, with so many lines changed."""
        movable = [line for line, paths in enumerate(self.options) if len(paths) > 1]
        for lines in combinations(movable, size):
            for paths in product(*(range(len(self.options[line])) for line in lines)):
                if self.work > MOST_WORK:
                    return
                changed = list(self.best)
                for line, path in zip(lines, paths, strict=True):
                    changed[line] = path
                yield tuple(changed)

    def climb(self, most_at_once: int) -> None:
        """Move single lines while that helps, and only then try several at once, such as a swap."""
        size = 1
        while size <= most_at_once:
            size = 1 if sum(map(self.improves, self.neighbours(size))) else size + 1


def reroute(
    station: Station,
    least_gain: float = 1e-9,
    exhaustive_up_to: int = EXHAUSTIVE_UP_TO,
    most_at_once: int = 2,
) -> Rerouting:
    """Never worse than the planned routes. Raises `TooLargeError` if those have no product form."""
    search = _Search(station, least_gain)
    assignments = prod(map(len, search.options))
    if assignments <= exhaustive_up_to and assignments * search.work <= MOST_WORK:
        for choice in product(*(range(len(paths)) for paths in search.options)):
            search.improves(choice)
    else:
        search.climb(most_at_once)
    if len(search.worth) == assignments and -inf not in search.worth.values():
        method = "exhaustive"
    else:
        method = "local search" if search.work <= MOST_WORK else "local search, cut short"
    acceptance = search.acceptance(search.best)
    before, after = search.worth[search.planned], overall(acceptance, search.weights)
    return Rerouting(search.best, acceptance, before, after, method, len(search.worth))
