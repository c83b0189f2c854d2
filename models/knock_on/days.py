"""The days of one period, in the forms in which learning and blaming both need them."""

from dataclasses import dataclass
from typing import Self

import polars as pl

from knockon._models.knock_on.events import events_of
from knockon._models.knock_on.links import Running
from knockon._models.knock_on.placebo import Worlds
from knockon._models.knock_on.readiness import Readiness, Steps
from knockon._models.railway.passages import Railway

# Passages are wide, so they are made and turned into events for about this many calls at a time.
CALLS_AT_ONCE = 400_000


@dataclass(frozen=True)
class Days:
    calls: pl.DataFrame
    events: pl.DataFrame
    worlds: Worlds
    steps: Steps

    @classmethod
    def of(cls, calls: pl.DataFrame, railway: Railway, draws: int | None = None) -> Self:
        parts = in_parts(calls)
        events = joined([events_of(railway.passages(part)) for part in parts], parts)
        return cls(calls, events, Worlds.of(events, calls, draws), Steps.of(events))

    def running(self, readiness: Readiness) -> Running:
        return Running.of(self.events, self.worlds, *readiness.times(self.steps))


def in_parts(calls: pl.DataFrame) -> list[pl.DataFrame]:
    """Whole days of about `CALLS_AT_ONCE` calls each. No calls make one empty part."""
    day_ends = calls["service_date"].rle().struct.field("len").cum_sum()
    ends = day_ends.filter((day_ends // CALLS_AT_ONCE).is_last_distinct()).to_list() or [0]
    return [calls[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def joined(events: list[pl.DataFrame], calls: list[pl.DataFrame]) -> pl.DataFrame:
    """The events of successive parts of the calls, numbered through."""
    parts, events_before, calls_before = [], 0, 0
    for part, its_calls in zip(events, calls, strict=True):
        numbers = pl.col("event", "previous", "booked_on") + events_before
        parts.append(part.with_columns(numbers, pl.col("call") + calls_before))
        events_before, calls_before = events_before + part.height, calls_before + its_calls.height
    return pl.concat(parts, rechunk=True)
