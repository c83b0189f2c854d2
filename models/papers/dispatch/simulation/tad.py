"""TAD rules: ProRail's agreements on the order of trains, by how late one of them is.

A train with rules keeps its place in the timetable while it is less late than all of them cover. Within a
rule's range that rule's order holds. Beyond that, and for trains without rules, the first to come goes first.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations, takewhile
from typing import Self

from pydantic import NonNegativeInt, model_validator

from knockon._models.inputs import Input
from knockon._models.papers.dispatch.cells import Minutes, Words
from knockon._models.papers.dispatch.simulation.policies import in_order
from knockon._models.papers.dispatch.simulation.processes import Passage, Point, Policy

# A rule's minutes may be those of a station near the point.
MINUTE_TOLERANCE = 10
# Of the trains with a name in a rule's order, the one planned nearest is meant, if it is this near.
NEAR_MIN = 20
# A listed train that is itself far behind is not waited for.
LONGEST_HOLD_MIN = 15


class TadRule(Input):
    point: str
    """The decision point at which the order holds."""
    train: str
    """The train whose delay decides."""
    minutes: Minutes = ()
    """Limits the rule to the trains of that name planned within 10 minutes of these minutes past the hour."""
    from_min: NonNegativeInt = 0
    """Least delay, in whole minutes."""
    to_min: NonNegativeInt | None = None
    """Greatest delay, in whole minutes. Leave it out for no limit."""
    order: Words = ()
    """The trains in the order in which they go. Leave it out to keep the timetable's."""
    note: str = ""
    """Free text."""

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if self.to_min is not None and self.to_min < self.from_min:
            raise ValueError("to_min is below from_min")
        if len(self.order) == 1 or len(set(self.order)) < len(self.order):
            raise ValueError("order must name two or more different trains, parted by spaces")
        return self

    def concerns(self, names: frozenset[str], minute: float) -> bool:
        apart = (abs((minute - own + 30) % 60 - 30) for own in self.minutes)
        return self.train in names and min(apart, default=0) <= MINUTE_TOLERANCE

    def covers(self, delay_min: int) -> bool:
        return self.from_min <= delay_min and (self.to_min is None or delay_min <= self.to_min)


def tad(rules: Sequence[TadRule]) -> Policy:
    """The policy of one decision point's rules."""

    @cache
    def rules_of(names: frozenset[str], minute: int) -> list[TadRule]:
        return [rule for rule in rules if rule.concerns(names, minute)]

    has_orders = any(rule.order for rule in rules)

    def choose(point: Point) -> Passage | None:
        now = point.env.now
        keep_place, ordered, last_min = [], set(), now + NEAR_MIN
        if not has_orders:  # Then no train waits for one that is planned after it.
            last_min = min(last_min, max(queue[0].planned_min for queue in point.queues if queue))
        for passage in takewhile(lambda other: other.planned_min <= last_min, point.pending):
            own = rules_of(passage.run.names, round(passage.planned_min) % 60)
            delay_min = int(passage.due_min - passage.planned_min + 1e-9)
            if own and all(delay_min < rule.from_min for rule in own):
                keep_place.append(passage)
            for rule in (rule for rule in own if rule.covers(delay_min)):
                if rule.order:
                    ordered |= set(combinations(_named(rule.order, passage, point, now), 2))
                else:
                    keep_place.append(passage)

        def before(head: Passage) -> list[Passage]:
            kept = [p for p in keep_place if p.planned_min < head.planned_min and (head, p) not in ordered]
            return kept + [first for first, second in ordered if second is head]

        return in_order(point, before)

    return choose


def _named(order: Sequence[str], late: Passage, point: Point, now: float) -> list[Passage]:
    """The trains that an order means around a late one, as far as they are still to be waited for."""

    def apart_min(other: Passage) -> float:
        return abs(other.planned_min - late.planned_min)

    near = sorted((other for other in point.passages if apart_min(other) <= NEAR_MIN), key=apart_min)
    named = (next((other for other in near if name in other.run.names), None) for name in order)
    return [p for p in named if p and p in point.pending and p.due_min <= now + LONGEST_HOLD_MIN]
