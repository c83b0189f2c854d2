"""The `[junction]` settings, and the inputs that they share with scenario files."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeInt, PositiveFloat, model_validator

from knockon._models.inputs import Input
from knockon._models.papers.junction.theory.junction import Layout

# An approach's wait is its queue over its rate, and with fewer trains that queue is lost in rounding.
FEWEST_PER_HOUR = 0.0001


def _none_or_enough(per_hour: float) -> float:
    if 0 < per_hour < FEWEST_PER_HOUR:
        raise ValueError(f"must be 0 or at least {FEWEST_PER_HOUR}")
    return per_hour


Rate = Annotated[float, Field(ge=0, le=1e6), AfterValidator(_none_or_enough)]
Minutes = Annotated[float, Field(ge=0.001, le=1440)]
Variation = Annotated[float, Field(ge=0, le=10)]


class PerHour(Input):
    A: Rate = 0
    """Trains from the trunk."""
    B: Rate = 0
    """Trains from the branch whose path the trains to C cross at grade."""
    C: Rate = 0
    """Trains from the other branch."""

    @property
    def per_min(self) -> tuple[float, ...]:
        return self.A / 60, self.B / 60, self.C / 60


class Limit(Input):
    """What counts as full. Without either key it is a mean wait of one minute."""

    wait_min: PositiveFloat | None = None
    """The longest mean wait on any approach."""
    queue: PositiveFloat | None = None
    """The greatest mean number of trains waiting on any approach, without the one that is crossing."""

    @property
    def chosen(self) -> list[tuple[Literal["wait_min", "queue"], float]]:
        limits: list[tuple[Literal["wait_min", "queue"], float]] = []
        if self.wait_min or not self.queue:
            limits.append(("wait_min", self.wait_min or 1))
        if self.queue:
            limits.append(("queue", self.queue))
        return limits


class Site(Input):
    """A junction that is modelled whether or not it is among the busiest."""

    station: str
    """Code of the station at which the lines part."""
    trunk: str | None = None
    """A station on the trunk. Give it with `branches`, or leave both to be found."""
    branches: tuple[str, str] | None = None
    """A station on B and one on C. At grade, trains to C cross the path of those from B.
    A line that only freight uses may have any name."""
    layout: Layout | None = None
    """`at-grade` or `grade-separated`. No feed shows it, so it is otherwise assumed to be at grade."""
    freight_per_hour: PerHour = PerHour()
    """Trains that the feed lacks, by approach. Those from A part as those from B and C merge."""
    occupation_min: Minutes | None = None
    """Mean time for which a train holds its route, in place of the estimate."""
    occupation_cv: Variation | None = None
    """Its coefficient of variation, in place of the estimate."""

    @model_validator(mode="after")
    def _has_three_legs(self) -> Self:
        if (self.trunk is None) != (self.branches is None):
            raise ValueError("give both trunk and branches, or neither")
        if self.branches and len({self.station, self.trunk, *self.branches}) < 4:
            raise ValueError("station, trunk and branches must be four different stations")
        return self


class Options(Input):
    busiest: NonNegativeInt = 10
    """How many of the busiest junctions are modelled, besides those named as a `site`."""
    site: list[Site] = []
    """Junctions by name, with what the feeds cannot show."""
    limit: Limit = Limit()
    """The limit at which capacity is measured."""
    assumed_occupation_min: Minutes = 2
    """The occupation time where too few trains follow each other closely to measure it."""
    free_running_quantile: float = Field(0.05, ge=0, le=0.5)
    """The quantile of the times through a junction that counts as unhindered."""
    longest_stretch_min: PositiveFloat = 15
    """A train with more time than this between its calls around a junction is counted but not scored."""

    @model_validator(mode="after")
    def _names_each_site_once(self) -> Self:
        stations = [site.station.casefold() for site in self.site]
        if len(set(stations)) < len(stations):
            raise ValueError("site: a station is named twice")
        return self
