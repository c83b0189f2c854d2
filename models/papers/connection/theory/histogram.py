"""Feeder delays written by hand, and the other values that settings and scenarios share."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from knockon._models.inputs import Input

Minutes = Annotated[float, Field(ge=0, le=1440)]
Passengers = Annotated[float, Field(ge=0, le=1e6)]
Limits = Annotated[
    list[Minutes], Field(min_length=1, max_length=200), AfterValidator(lambda limits: sorted({0.0, *limits}))
]
"""Never waiting is always among them, since gains are counted from it."""

LIMITS_MIN = [*map(float, range(11)), 12.0, 15.0, 20.0]


class Histogram(Input):
    """A bin is drawn by its count, and the delay uniformly within it."""

    edges_min: list[Minutes]
    """The bins' edges in rising order. A bin between two equal edges is one exact delay."""
    counts: list[Annotated[float, Field(ge=0, le=1e12)]]
    """Trains seen in each bin."""

    @model_validator(mode="after")
    def _has_bins(self) -> Self:
        if len(self.edges_min) != len(self.counts) + 1:
            raise ValueError("edges_min needs one entry more than counts")
        if any(low > high for low, high in pairwise(self.edges_min)):
            raise ValueError("edges_min must be in rising order")
        if not any(self.counts):
            raise ValueError("counts needs an entry above 0")
        return self


PAPER_DELAYS = Histogram(edges_min=[0, 5, 10, 15, 20, 30, 60, 120], counts=[5, 32, 10, 6, 2, 3, 2])
