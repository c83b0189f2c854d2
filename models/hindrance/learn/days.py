"""The calls and events of some days, with the derived arrays that both learning and attribution need."""

from dataclasses import dataclass
from typing import Self

import polars as pl

from knockon._models.hindrance.learn.links import Running
from knockon._models.hindrance.learn.placebo import Worlds
from knockon._models.hindrance.learn.readiness import Readiness, Steps
from knockon._models.stats.arrays import floats


@dataclass(frozen=True)
class Days:
    calls: pl.DataFrame
    events: pl.DataFrame
    worlds: Worlds
    steps: Steps

    @classmethod
    def as_recorded(cls, calls: pl.DataFrame, events: pl.DataFrame) -> Self:
        return cls(calls, events, Worlds.recorded(events), Steps.of(events))

    @classmethod
    def with_placebos(cls, calls: pl.DataFrame, events: pl.DataFrame) -> Self:
        return cls(calls, events, Worlds.with_placebos(events, calls), Steps.of(events))

    def running(self, readiness: Readiness) -> Running:
        """Combine the recorded times with the times at which each train is usually ready."""
        usual = readiness.of(self.steps)
        return Running.of(self.events, self.worlds, floats(usual, "ready"), floats(usual, "least_s"))
