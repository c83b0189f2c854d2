"""Some days, in the forms in which learning and blaming both need them."""

from dataclasses import dataclass
from typing import Self

import polars as pl

from knockon._models.knock_on.events import events_in_parts, events_of, floats
from knockon._models.knock_on.links import Running
from knockon._models.knock_on.placebo import Worlds
from knockon._models.knock_on.readiness import Readiness, Steps
from knockon._models.parts import side_by_side


@dataclass(frozen=True)
class Days:
    calls: pl.DataFrame
    events: pl.DataFrame
    worlds: Worlds
    steps: Steps

    @classmethod
    def as_recorded(cls, calls: pl.DataFrame, run_through: pl.DataFrame) -> Self:
        events = events_of(calls, run_through, has_run=True)
        return cls(calls, events, Worlds.recorded(events), Steps.of(events))

    @classmethod
    def with_placebos(cls, calls: pl.DataFrame, run_through: pl.DataFrame) -> Self:
        events = events_in_parts(calls, run_through)
        return cls(
            calls,
            events,
            *side_by_side(lambda: Worlds.with_placebos(events, calls), lambda: Steps.of(events)),
        )

    def running(self, readiness: Readiness) -> Running:
        usual = readiness.of(self.steps)
        return Running.of(self.events, self.worlds, floats(usual, "ready"), floats(usual, "least_s"))
