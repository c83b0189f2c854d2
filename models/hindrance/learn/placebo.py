"""The placebo, or control: every other train keeps its timetable, but has its delay of another day.

The train under study keeps its own recorded times. A train with another day's delay cannot have held it up,
so the hindrances found under a placebo measure how many the method finds by chance. A "world" is one set of
times for the other trains: world 0 is the records, and worlds 1 and up are the placebos, or "draws".

Example: on Monday train 1 comes off a single track at 10:04:00, four minutes late, and train 2, which was due
to enter at 10:02:00, does so at 10:04:40. On Tuesday train 1 is 30 s late. Monday's placebo therefore has
train 1 arrive at 10:00:30, while train 2 still leaves at 10:04:40. The two are close only in the records,
which is evidence of a real wait. If train 1 arrived at 10:04:00 every day, the pair would be no evidence.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from knockon._models.stats.arrays import Floats, floats
from knockon._models.stats.groups import group_numbers, grouped, in_order

# A small source gets several placebos, which steadies their counts: as many as fit in this many events, from
# one up to `MOST_DRAWS`.
EVENTS_AT_MOST = 2_000_000
MOST_DRAWS = 4
# The z-score at which an excess over the placebo is significant, in a test that was chosen beforehand. A
# search over many ranges needs the higher `separations.FOUND_Z`.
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
        """The recorded times, and up to `MOST_DRAWS` placebos.

        In the first placebo an event takes its delay from the next day on which that train number has a time
        there, in the second from the day after, and so on, wrapping round at the end. Train numbers with only
        one time at a station take their delays from each other.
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
