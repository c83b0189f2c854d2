"""The railway and its traffic, as a scenario file describes them."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from knockon._models.inputs import Input

ROUTES = (1, 2, 3, 4)

Name = Annotated[str, Field(min_length=1)]
Minutes = Annotated[float, Field(ge=0.001, le=1440)]
Variation = Annotated[float, Field(ge=0, le=5)]
Layout = Literal["at-grade", "grade-separated"]


class Track(Input):
    """What stations and sections have in common."""

    name: Name
    """The name by which routes refer to it."""
    other_per_hour: NonNegativeFloat = 0
    """Trains that use it and belong to no class."""
    other_per_day: NonNegativeFloat = 0
    """The same per day; the two are added."""


class Station(Track):
    tracks: int = Field(ge=1, le=1000)
    """Platform tracks. Any train may use any of them."""
    occupation_min: Minutes
    """Mean time for which a train holds its track."""
    occupation_cv: Variation | None = None
    """Its coefficient of variation, if not the scenario's."""
    place: Name | None = None
    """The name in `practice` rows, where one place is modelled as a station per direction."""


class Section(Track):
    """One track in one direction."""

    headway_min: Minutes
    """Mean time for which a train holds the first block."""
    exit_headway_min: Minutes | None = None
    """The same for the last block, if it differs."""
    headway_cv: Variation | None = None
    """The headways' coefficient of variation, if not the scenario's."""
    running_min: Minutes | None = None
    """Mean free running time between the first and the last block."""
    running_variance: NonNegativeFloat | None = None
    """Its variance over the trains, in square minutes: the speed differences."""
    blocks: Literal[1, 2] | None = None
    """Makes it a short section of so many blocks, with no running time between them."""

    @model_validator(mode="after")
    def _is_long_or_short(self) -> Self:
        if self.blocks and (self.running_min, self.running_variance) != (None, None):
            raise ValueError("a short section has blocks, and neither running_min nor running_variance")
        if self.blocks == 1 and self.exit_headway_min:
            raise ValueError("a section of one block has no exit_headway_min")
        if not self.blocks:
            if self.running_min is None or self.running_variance is None:
                raise ValueError("give running_min and running_variance, or blocks = 1 or 2 if it is short")
            if self.running_variance > self.running_min**2 * (1 + 1e-9):
                raise ValueError(
                    f"running_variance can be at most the square of running_min, {self.running_min**2:g}"
                )
        return self


class Junction(Input):
    """Routes 1 and 3 share one switch, 2 and 4 the other. At grade, 2 and 3 also cross."""

    name: Name
    """A class takes route 2 over the junction `Erp` by naming `Erp:2`."""
    layout: Layout
    """`at-grade`, or `grade-separated` for a fly-over."""
    occupation_min: Minutes
    """Mean time for which a train holds its route."""
    return_occupation_min: Minutes | None = None
    """The same for routes 2 and 4 of a fly-over, if it differs."""
    occupation_cv: Variation | None = None
    """Its coefficient of variation, if not the scenario's."""
    other_per_hour: list[NonNegativeFloat] = Field([0, 0, 0, 0], min_length=4, max_length=4)
    """Trains on routes 1 to 4 that belong to no class."""

    @model_validator(mode="after")
    def _has_one_occupation_at_grade(self) -> Self:
        if self.return_occupation_min and self.layout == "at-grade":
            raise ValueError("return_occupation_min needs a fly-over: at grade, all routes take equally long")
        return self

    @property
    def routes(self) -> list[str]:
        return [f"{self.name}:{route}" for route in ROUTES]

    def occupation(self, route: int) -> float:
        return (self.return_occupation_min if route % 2 == 0 else None) or self.occupation_min


class TrainClass(Input):
    name: Name
    """The name in the result tables."""
    per_hour: NonNegativeFloat | None = None
    """Trains per hour."""
    per_day: NonNegativeFloat | None = None
    """Trains per day, instead."""
    route: list[Name] = Field(min_length=1)
    """The stations, sections and junction routes that it passes, in order."""
    arrival_cv: Variation | None = None
    """Coefficient of variation of the time between its trains, if not the scenario's."""
    platforms: dict[str, int] = {}
    """Its track, from 1, at some stations, for the simulation with fixed platforms."""
    line: Name | None = None
    """The name in `practice` rows, where one line is modelled as a class per direction."""

    @model_validator(mode="after")
    def _has_one_rate(self) -> Self:
        if (self.per_hour is None) == (self.per_day is None):
            raise ValueError("give either per_hour or per_day")
        return self


class Network(Input):
    stations: list[Station] = Field([], alias="station")
    """The `[[station]]` tables."""
    junctions: list[Junction] = Field([], alias="junction")
    """The `[[junction]]` tables."""
    sections: list[Section] = Field([], alias="section")
    """The `[[section]]` tables."""
    classes: list[TrainClass] = Field(alias="class", min_length=1)
    """The `[[class]]` tables: trains that share a route."""
    hours_per_day: PositiveFloat = Field(19, le=24)
    """The hours over which trains per day are spread."""
    occupation_cv: Variation = 1
    """Variation of occupation times in the corrected model and the simulation: 0 is fixed, 1 exponential."""
    headway_cv: Variation = 1
    """The same for headways."""
    arrival_cv: Variation = 1
    """The same for the time between a class's trains: 0 is a clock-face service, 1 is Poisson."""

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        known = [track.name for track in self.tracks] + [r for j in self.junctions for r in j.routes]
        _each_once("components", [junction.name for junction in self.junctions] + known)
        _each_once("classes", [train.name for train in self.classes])
        junctions = {junction.name for junction in self.junctions}
        tracks = {station.name: station.tracks for station in self.stations}
        for number, train in enumerate(self.classes, 1):
            for name in train.route:
                if (junction := name.partition(":")[0]) in junctions and name not in known:
                    raise ValueError(f"class[{number}].route: write {name!r} as {junction}:1 to {junction}:4")
                if name not in known:
                    raise ValueError(f"class[{number}].route: no station, section or junction is {name!r}")
            for name, track in train.platforms.items():
                if name not in tracks or name not in train.route:
                    raise ValueError(f"class[{number}].platforms: {name!r} is no station on its route")
                if not 1 <= track <= tracks[name]:
                    raise ValueError(f"class[{number}].platforms: {name} has tracks 1 to {tracks[name]}")
        return self

    @property
    def tracks(self) -> list[Station | Section]:
        return [*self.stations, *self.sections]


def _each_once(kind: str, names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"two {kind} have the name {name!r}")
