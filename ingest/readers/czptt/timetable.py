"""What runs on which day, once changes and cancellations are applied.

The order of arrival matters only between two issues of a path that were created at the same moment.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import groupby
from typing import NamedTuple

from knockon._ingest.readers.czptt.messages import Cancellation, Message, Point, TrainPath


class Run(NamedTuple):
    """An unbroken part of a path, and the days on which exactly that part runs."""

    id: str
    points: list[Point]
    days: list[date]


class Timetable:
    def __init__(self, messages: Iterable[Message]) -> None:
        self.paths: dict[str, TrainPath] = {}
        self._cancellations: dict[str, list[Cancellation]] = defaultdict(list)
        for message in sorted(
            messages, key=lambda message: (message.created, isinstance(message, Cancellation))
        ):
            if isinstance(message, Cancellation):
                self._cancellations[message.id].append(message)
            else:
                # A path that is issued again comes with its whole calendar.
                if message.id in self.paths:
                    self._cancellations.pop(message.id, None)
                self.paths[message.id] = message
        self._by_train: dict[str | None, list[TrainPath]] = defaultdict(list)
        self._diversions: dict[str, list[TrainPath]] = defaultdict(list)
        for path in self.paths.values():
            self._by_train[path.train_id].append(path)
            for original in path.replaces:
                self._diversions[original].append(path)
        self._by_train.pop(None, None)

    def touched_by(self, message: Message) -> set[str]:
        """The paths whose runs may differ because of a message."""
        path = message if isinstance(message, TrainPath) else self.paths.get(message.id)
        if path is None:
            return set()
        related = self._by_train.get(path.train_id, []) + self._diversions.get(path.id, [])
        return {path.id, *path.replaces, *(other.id for other in related)}

    def problem_with(self, cancellation: Cancellation) -> str | None:
        path = self.paths.get(cancellation.id)
        if path and not _legs(path, cancellation.section):
            return "the cancelled section is not on the path"
        return None

    def runs(self, path: TrainPath, days: Sequence[date]) -> Iterator[Run]:
        """Leg n leads from point n to the next. A cancelled leg, or one by bus, breaks the run."""
        if not (days := list(filter(path.days.has, days))):
            return
        by_bus = frozenset(leg for leg, point in enumerate(path.points) if point.goes_on_by_bus)
        cancelled = [(one.days, _legs(path, one.section)) for one in self._cancellations.get(path.id, [])]
        successors = self._successors(path)
        patterns: dict[frozenset[int], list[date]] = defaultdict(list)
        for day in days:
            if not any((other.replaced_days or other.days).has(day) for other in successors):
                missing = by_bus.union(*(legs for calendar, legs in cancelled if calendar.has(day)))
                patterns[missing].append(day)
        for missing, pattern_days in patterns.items():
            for number, points in enumerate(_parts(path.points, missing), 1):
                yield Run(path.id if number == 1 else f"{path.id}#{number}", points, pattern_days)

    def _successors(self, path: TrainPath) -> list[TrainPath]:
        """Diversions of the path, and newer paths of its train over the same ground.

        An original that is issued again after its diversion takes its days back.
        """
        diversions = [other for other in self._diversions.get(path.id, []) if other.created >= path.created]
        originals = [self.paths[key] for key in path.replaces if key in self.paths]
        rivals = self._by_train.get(path.train_id, []) + originals
        return [
            other
            for other in diversions + [other for other in rivals if other.created > path.created]
            if other is not path
            and (
                (other.replaced_days and path.id in other.replaces)
                or len(_stations(other) & _stations(path)) >= 2
            )
        ]


def _stations(path: TrainPath) -> set[str]:
    return {point.station for point in path.points if not point.goes_on_by_bus}


def _legs(path: TrainPath, section: tuple[str, str] | None) -> range:
    """Where a station is visited twice, a section at an end of the path is preferred, then the shortest."""
    last = len(path.points) - 1
    if section is None:
        return range(last)
    starts, ends = ([at for at, point in enumerate(path.points) if point.station == code] for code in section)
    choices = [range(start, end) for start in starts for end in ends if start < end]
    return min(choices, key=lambda legs: (legs.start > 0 and legs.stop < last, len(legs)), default=range(0))


def _parts(points: list[Point], missing: frozenset[int]) -> Iterator[list[Point]]:
    for is_missing, group in groupby(range(len(points) - 1), key=missing.__contains__):
        if is_missing:
            continue
        legs = list(group)
        part = points[legs[0] : legs[-1] + 2]
        if legs[0] > 0:
            part[0] = part[0]._replace(arrival_s=None)
        if legs[-1] < len(points) - 2:
            part[-1] = part[-1]._replace(departure_s=None)
        yield part
