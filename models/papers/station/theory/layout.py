"""A station as its models see it: lines, and the tracks that their trains need."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from knockon._models.inputs import Input
from knockon._models.stats.options import Replicated

Track = Annotated[str, Field(min_length=1)]
Minutes = Annotated[float, Field(ge=0, le=10_000)]
HandlingLaw = Literal["exponential", "erlang", "fixed", "empirical"]


class Path(Input):
    """One way through the station."""

    route: list[Track] = Field(min_length=1)
    """The tracks from the station's edge up to and including the platform."""
    stands_on: list[Track] = []
    """Realistic mode: the tracks of the route that a standing train holds. By default the last one."""
    exit: list[Track] = []
    """Realistic mode: the tracks that must be free for the train to leave."""

    @model_validator(mode="after")
    def _stands_on_its_route(self) -> Self:
        if elsewhere := set(self.stands_on) - set(self.route):
            raise ValueError(f"stands_on names track {min(elsewhere)}, which is not in the route")
        return self

    @property
    def tracks(self) -> frozenset[str]:
        return frozenset(self.route)

    @property
    def platform_tracks(self) -> frozenset[str]:
        return frozenset(self.stands_on or self.route[-1:])


class Routing(Path):
    """A line's planned way, and the others that it is allowed."""

    alternatives: list[Path] = []
    """Other allowed ways, best first: each a list of tracks, or a table of route, stands_on and exit."""
    weight: float = Field(default=1, ge=0, le=1e9)
    """What one of its trains counts for in the rerouting search, such as its passengers."""

    @field_validator("alternatives", mode="before")
    @classmethod
    def _lists_are_routes(cls, given: Any) -> Any:
        if not isinstance(given, list):
            return given
        return [{"route": way} if isinstance(way, list) else way for way in given]

    @property
    def paths(self) -> list[Path]:
        """An alternative that names no exit has the planned one."""
        inherits = {"exit": self.exit}
        return [self, *(way if way.exit else way.model_copy(update=inherits) for way in self.alternatives)]


class Line(Routing):
    name: str = Field(min_length=1)
    """The line's name in the results."""
    per_hour: float = Field(ge=0, le=3600)
    """Trains per hour."""
    handling_min: Minutes
    """Mean time at the platform."""
    handling_samples_min: list[Minutes] = []
    """For the empirical law: measured handling times, which are scaled to a mean of handling_min."""
    offset_min: Minutes | None = None
    """For timetabled arrivals: the minute of the first train. By default it is drawn in each replication."""
    mean_delay_min: Minutes = 0
    """For timetabled arrivals: the mean of each train's exponential delay."""


class Station(Input):
    clearance_min: Minutes = 0
    """Time for which tracks stay held after a train's handling, on top of handling_min."""
    lines: list[Line] = Field(alias="line", min_length=1)
    """The lines, each a `[[line]]` table."""

    @property
    def routes(self) -> list[frozenset[str]]:
        return [line.tracks for line in self.lines]

    @property
    def loads(self) -> list[float]:
        """The share of time that each line would hold its route if it were never blocked."""
        return [line.per_hour * (line.handling_min + self.clearance_min) / 60 for line in self.lines]

    @property
    def tracks(self) -> list[str]:
        """The tracks of the planned routes, in order of first mention."""
        return list(dict.fromkeys(track for line in self.lines for track in line.route))


class Simulation(Replicated):
    """How long and how often to simulate."""

    hours: float = Field(default=200, gt=0, le=1e7)
    """Measured length of a run."""
    warm_up_hours: float = Field(default=10, ge=0, le=1e7)
    """Time simulated from an empty station before measuring starts."""


def overall(values: Sequence[float], weights: Sequence[float]) -> float:
    """A weighted mean over lines, in which one without weight does not count even if it has no value."""
    weighed = [value * weight for value, weight in zip(values, weights, strict=True) if weight]
    return sum(weighed) / sum(weights)
