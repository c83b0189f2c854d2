"""The control: every other train keeps its timetable, but has its delay of another day.

A train's own times stay as they were. What seems to hold it up in such a world does so by chance.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from knockon._models.stats.arrays import Floats, floats
from knockon._models.stats.groups import group_numbers, grouped, in_order

# A small source gets several placebos, to steady their counts: as many as fit in this many events.
EVENTS_AT_MOST = 2_000_000
MOST_DRAWS = 4
# A difference from the placebo counts as shown at this many standard errors, where few were looked at.
SHOWN_Z = 2.5


@dataclass(frozen=True)
class Worlds:
    times: list[Floats]
    """Each event's time: first as recorded, then under each placebo."""

    @property
    def draws(self) -> int:
        return len(self.times) - 1

    @classmethod
    def recorded(cls, events: pl.DataFrame) -> Self:
        return cls([floats(events, "actual")])

    @classmethod
    def with_placebos(cls, events: pl.DataFrame, calls: pl.DataFrame) -> Self:
        """The other day is the next on which the same train has a time here, the one after, and so on.

        A train that ran only once borrows from the other such trains at the place.
        """
        actual, planned = floats(events, "actual"), floats(events, "planned")
        event = np.flatnonzero(~np.isnan(actual))
        timed = events.select("station", "is_departure", number=calls["train_number"].gather(events["call"]))
        train, trains = grouped(timed[event], timed.columns)
        place = trains.height + group_numbers(trains, ["station", "is_departure"])
        key = np.where(np.bincount(train) > 1, np.arange(trains.height), place)[train]
        event, sizes = event[in_order(key)], np.bincount(key)
        first, size = np.repeat(np.cumsum(sizes) - sizes, sizes), np.repeat(sizes, sizes)
        delay_s, times = (actual - planned)[event], [actual]
        for draw in range(np.clip(EVENTS_AT_MOST // max(1, events.height), 1, MOST_DRAWS)):
            days_on = 1 + draw % np.maximum(1, size - 1)
            moved = np.full(events.height, np.nan)
            moved[event] = delay_s[first + (np.arange(len(event)) - first + days_on) % size]
            times.append(planned + moved)
        return cls(times)


def excess_z(real: Floats, placebo: Floats, draws: int) -> Floats:
    """By how many standard errors a count exceeds its mean count over the placebos."""
    return (real - placebo) / np.sqrt(np.maximum(real + draws * placebo, 1) / draws)
