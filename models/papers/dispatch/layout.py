"""The parts of a scenario file: train types, decision points and trains."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from knockon._models.delays.tails import EDGES_S
from knockon._models.inputs import Input
from knockon._models.papers.dispatch.cells import Minutes, Words
from knockon._models.papers.dispatch.theory.junction import MOST_TRACKS, Floats, TrainType


class Delay(Input):
    """A delay law, in the terms of `params.delays`. As there, no train is more than four hours late."""

    family: Literal["exponential", "gamma", "lognormal", "weibull"] = "exponential"
    """The law of the late trains' delays."""
    on_time_share: float = Field(0, ge=0, le=1)
    """Share of the trains that are not late."""
    shape: PositiveFloat = 1
    """For the lognormal, the deviation of the logarithm. The exponential has none."""
    scale_s: PositiveFloat
    """For the exponential its mean, for the lognormal its median."""

    def sample_min(self, size: int, rng: np.random.Generator) -> Floats:
        match self.family:
            case "exponential":
                tail = rng.exponential(1, size)
            case "gamma":
                tail = rng.gamma(self.shape, 1, size)
            case "lognormal":
                tail = rng.lognormal(0, self.shape, size)
            case "weibull":
                tail = rng.weibull(self.shape, size)
        is_late = rng.random(size) >= self.on_time_share
        return np.where(is_late, np.minimum(self.scale_s * tail, EDGES_S[-1]) / 60, 0)


class Type(Input):
    name: str = Field(min_length=1)
    """Its name in the rule table."""
    speed_kmh: float = Field(ge=1)
    """Mean speed on a destination track, stops included."""
    start_loss_min: float = Field(1, ge=0, le=60)
    """Time lost by starting from a standstill. From half speed it is a quarter of that."""
    weight: float = Field(1, gt=0, le=1e6)
    """What a minute of its delay counts for in the decision model."""
    delay: Delay | None = None
    """The delay with which its trains enter the simulation; none if left out."""

    @property
    def kind(self) -> TrainType:
        return TrainType(self.name, self.speed_kmh, self.start_loss_min, self.weight)


class DecisionPoint(Input):
    name: str = Field(min_length=1)
    """Routes and rules refer to it."""
    length_km: float = Field(gt=0, le=1000)
    """Length of the destination track, which the trains share without overtaking."""


class Train(Input):
    name: str = Field(min_length=1)
    """Series or number, by which rules refer to it. Several entries may share one."""
    aliases: Words = ()
    """Other names by which rules refer to it."""
    type: str
    """Name of its type."""
    route: dict[str, Annotated[int, Field(ge=1, le=MOST_TRACKS)]] = Field(min_length=1)
    """Its decision points in running order, each with the arrival track by which it comes."""
    minutes: Minutes = ()
    """Minutes past every hour at which it is planned at its first point."""
    per_hour: float | None = Field(None, ge=0.001)
    """Instead of `minutes`: it comes at random, as a headway-Poisson process of this rate."""
    extra_min: dict[str, NonNegativeFloat] = {}
    """By point, time planned before it on top of the running time. A late train makes this time up."""
    delay: Delay | None = None
    """Replaces its type's delay law."""

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if bool(self.minutes) == bool(self.per_hour):
            raise ValueError("give either minutes or per_hour")
        if unknown := set(self.extra_min) - set(list(self.route)[1:]):
            raise ValueError(f"extra_min: {min(unknown)} is not on its route after the first point")
        return self

    @property
    def names(self) -> frozenset[str]:
        return frozenset([self.name, *self.aliases, self.type])

    @property
    def rate(self) -> float:
        return self.per_hour or len(self.minutes)
