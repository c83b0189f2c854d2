"""Trains running through a chain of junctions under a dispatching policy, in SimPy."""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import simpy

from knockon._models.papers.dispatch.theory.junction import LOSS_SHARES, Junction, TrainType

Steps = Generator[simpy.Event, object, None]


class Visit(NamedTuple):
    point: str
    track: int
    """Counted from 0."""
    planned_min: float


@dataclass(frozen=True)
class Run:
    """One train of one replication. Every policy is given the same runs."""

    names: frozenset[str]
    kind: TrainType
    visits: Sequence[Visit]
    planned_end_min: float
    """At the end of its last destination track."""
    delay_min: float
    """With which it comes to its first junction."""


@dataclass(eq=False, slots=True)
class Passage:
    """A train at one junction."""

    run: Run
    track: int
    planned_min: float
    due_min: float
    """As far as it is known; final once the train is in sight."""
    granted: simpy.Event
    is_present: bool = False
    end_min: float = float("nan")
    """When it reaches the end of the destination track."""


Policy = Callable[["Point"], Passage | None]
"""Picks one of a point's `heads`, or none to keep the junction free for now."""


class Point:
    """A junction with its dispatcher. Its arrival tracks hold any number of trains."""

    def __init__(self, env: simpy.Environment, junction: Junction, policy: Policy) -> None:
        self.env, self.junction = env, junction
        self.queues: list[list[Passage]] = [[] for _ in junction.tracks]
        self.passages: list[Passage] = []
        """All of them, in timetable order."""
        self.pending: dict[Passage, None] = {}
        """Those that have not gone yet, in timetable order."""
        self.clear_min = -float("inf")
        """The next train cannot reach the end of the destination track before this."""
        self._news = env.event()
        env.process(self._dispatch(policy))

    @property
    def heads(self) -> list[Passage]:
        """The first train of each track, the earliest due first."""
        return sorted((queue[0] for queue in self.queues if queue), key=lambda p: (p.due_min, p.planned_min))

    def admit(self, passage: Passage) -> None:
        passage.is_present = True
        self.queues[passage.track].append(passage)
        if not self._news.triggered:
            self._news.succeed()

    def _dispatch(self, policy: Policy) -> Steps:
        env, rules = self.env, self.junction.signalling
        while True:
            if self._news.triggered:
                self._news = env.event()
            if not any(self.queues):
                yield self._news
                continue
            if (early_min := self.heads[0].due_min - env.now) > 0:
                yield env.timeout(early_min)
            if chosen := policy(self):
                yield env.timeout(self._send(chosen) - env.now)
            else:
                yield self._news | env.timeout(rules.sight_min)

    def _send(self, passage: Passage) -> float:
        """Let a train go, and return when the junction is free again."""
        rules, kind = self.junction.signalling, passage.run.kind
        self.queues[passage.track].pop(0)
        del self.pending[passage]
        start_min = max(self.env.now, passage.due_min)
        passes_min = (
            start_min + kind.start_loss_min * LOSS_SHARES[rules.speed_after(start_min - passage.due_min)]
        )
        passage.end_min = max(passes_min + self.junction.running_min(kind), self.clear_min)
        self.clear_min = passage.end_min + rules.headway_min
        passage.granted.succeed()
        return passes_min + rules.headway_min


def simulate(
    junctions: Sequence[Junction], policies: Mapping[str, Policy], runs: Sequence[Run]
) -> list[float]:
    """Each run's delay in minutes at the end of its way, with a policy for each junction by name."""
    first_min = min((run.visits[0].planned_min for run in runs), default=0)
    env = simpy.Environment(first_min - max(junction.signalling.sight_min for junction in junctions))
    points = {junction.name: Point(env, junction, policies[junction.name]) for junction in junctions}
    ways = []
    for run in runs:
        way = [
            (points[name], Passage(run, track, planned_min, planned_min + run.delay_min, env.event()))
            for name, track, planned_min in run.visits
        ]
        for point, passage in way:
            point.passages.append(passage)
        env.process(_travel(env, way))
        ways.append(way)
    for point in points.values():
        point.passages.sort(key=lambda passage: passage.planned_min)
        point.pending = dict.fromkeys(point.passages)
    env.run()
    return [max(last.end_min - last.run.planned_end_min, 0) for *_, (_, last) in ways]


def _travel(env: simpy.Environment, way: Sequence[tuple[Point, Passage]]) -> Steps:
    for index, (point, passage) in enumerate(way):
        yield env.timeout(max(passage.due_min - point.junction.signalling.sight_min - env.now, 0))
        point.admit(passage)
        yield passage.granted
        if later := [next_one for _, next_one in way[index + 1 :]]:
            delay_min = max(passage.end_min - later[0].planned_min, 0)
            for next_one in later:
                next_one.due_min = next_one.planned_min + delay_min
