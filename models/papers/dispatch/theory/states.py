"""The states of a junction: the trains on each arrival track, their speed, and the track speed."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product

import numpy as np

from knockon._models.errors import ModelError
from knockon._models.papers.dispatch.theory.junction import SPEEDS, Floats, Indices, Junction, TrainType

Queue = tuple[TrainType, ...]

MOST_STATES = 150_000
MOST_PER_TRACK = 1500


class States:
    """Numbers the states. Per track, 0 is empty, and every other queue takes one place per speed."""

    def __init__(self, junction: Junction) -> None:
        lengths = range(junction.signalling.capacity + 1)
        places = [1 + len(SPEEDS) * sum(len(track) ** n for n in lengths[1:]) for track in junction.tracks]
        self.junction = junction
        self.shape = (*places, len(junction.levels_min))
        self.count = math.prod(self.shape)
        if self.count > MOST_STATES or max(places) > MOST_PER_TRACK:
            raise ModelError(
                f"{junction.name} has {self.count:,} states, up to {max(places):,} for one track; at most "
                f"{MOST_STATES:,} and {MOST_PER_TRACK:,} can be solved. "
                "Lower capacity or track_speeds, or give trains that run alike one type."
            )
        self.queues: list[list[Queue]] = [
            [queue for n in lengths for queue in product(track, repeat=n)] for track in junction.tracks
        ]
        *own, self.level = np.indices(self.shape).reshape(len(self.shape), -1)
        self.queue: Indices = (np.array(own) + len(SPEEDS) - 1) // len(SPEEDS)
        """By track and state, the queue's number."""
        self.speed: Indices = (np.array(own) - 1) % len(SPEEDS)
        """By track and state; meaningless where the track is empty."""

    @cached_property
    def _numbers(self) -> list[dict[Queue, int]]:
        return [{queue: number for number, queue in enumerate(queues)} for queues in self.queues]

    def queue_number(self, track: int, queue: Queue) -> int:
        return self._numbers[track][queue]

    def place(self, track: int, queue: Queue, speed: int) -> int:
        return len(SPEEDS) * (self.queue_number(track, queue) - 1) + 1 + speed if queue else 0

    def number(self, queues: Sequence[Queue], speeds: Sequence[int], level: int) -> int:
        number = 0
        for track, (queue, speed) in enumerate(zip(queues, speeds, strict=True)):
            number = number * self.shape[track] + self.place(track, queue, speed)
        return number * self.shape[-1] + level

    def with_trains(self, queues: Sequence[Queue]) -> Indices:
        """The states with these queues: an axis of speeds per occupied track, and one of track speeds."""
        places = [
            [self.place(track, queue, speed) for speed in range(len(SPEEDS) if queue else 1)]
            for track, queue in enumerate(queues)
        ]
        numbers = np.asarray(np.ravel_multi_index(np.ix_(*places, range(self.shape[-1])), self.shape))
        return numbers.squeeze(tuple(track for track, queue in enumerate(queues) if not queue))

    def of_queues(self, measure: Callable[[Queue], float]) -> Floats:
        """A property of each track's queue, by track and state. It is 0 for an empty track."""
        values = [np.array([measure(queue) if queue else 0.0 for queue in queues]) for queues in self.queues]
        return np.array([value[numbers] for value, numbers in zip(values, self.queue, strict=True)])
