"""The `[network]` settings."""

from typing import Annotated, Any, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, field_validator, model_validator

from knockon._models.inputs import Input
from knockon._models.papers.network.theory.layout import Layout, Variation

Seconds = Annotated[float, Field(ge=1, le=86_400)]
Tracks = Annotated[int, Field(ge=1, le=1000)]


class CorridorJunction(Input):
    """A junction on a named corridor. The feeds show neither its place nor its layout."""

    after: str
    """The station that it follows, in the order of `stations`."""
    layout: Layout = "at-grade"
    """`at-grade`, or `grade-separated` for a fly-over."""
    occupation_s: Seconds = 120
    """Mean time for which a train holds its route."""
    branch_per_hour: NonNegativeFloat = 0
    """Trains per hour and direction to and from the branch."""


class NamedCorridor(Input):
    stations: list[str] = Field(min_length=2)
    """Station codes in order. Both directions are modelled; stations in between become part of a section."""
    freight_per_hour: NonNegativeFloat | None = None
    """Trains per hour and direction that the feed lacks, if not as on all corridors."""
    headway_s: Seconds | None = None
    """The headway on its sections, instead of the estimate."""
    section_tracks: Tracks | None = None
    """Tracks per direction between the stations, which share the trains equally. Default: 1."""
    tracks: dict[str, Tracks] = {}
    """Platform tracks per direction at some stations, instead of the estimate."""
    occupation_s: dict[str, Seconds] = {}
    """Platform occupation times at some stations, instead of the estimate."""
    junctions: list[CorridorJunction] = []
    """Junctions along it."""

    @model_validator(mode="before")
    @classmethod
    def _may_be_just_its_stations(cls, given: Any) -> Any:
        return {"stations": given} if isinstance(given, list) else given

    @model_validator(mode="after")
    def _names_its_own_stations(self) -> Self:
        if len(set(self.stations)) < len(self.stations):
            raise ValueError("stations: a corridor passes each station once")
        for key, names in (("tracks", self.tracks), ("occupation_s", self.occupation_s)):
            if unknown := set(names) - set(self.stations):
                raise ValueError(f"{key}: {min(unknown)!r} is not among the corridor's stations")
        places = [junction.after for junction in self.junctions]
        if set(places) - set(self.stations[:-1]) or len(set(places)) < len(places):
            raise ValueError(
                "junctions: each must come after another of the corridor's stations but the last"
            )
        return self


class Options(Input):
    corridors: list[NamedCorridor] = []
    """Corridors to model instead of the busiest: each a list of stations, or a table with overrides."""
    paper_corridors: bool = True
    """Beside the busiest, model Rotterdam and Den Haag to Utrecht where a source has them."""
    busiest: NonNegativeInt = 5
    """How many corridors to find in a source that has none of the named ones."""
    freight_per_hour: NonNegativeFloat = 0
    """Trains per hour and direction that the feed lacks, on every corridor."""
    free_running_quantile: float = Field(default=0.05, ge=0, le=0.5)
    """The quantile of running and stopping times that counts as unhindered."""
    headway_quantile: float = Field(default=0.02, ge=0, le=0.5)
    """The quantile of the times between trains that counts as the headway."""
    shortest_headway_s: Seconds = 60
    """A shorter estimate comes from rounded times or parallel tracks, and this is assumed instead."""
    longest_headway_s: Seconds = 180
    """A longer estimate shows a thin timetable and not the signals, and this is assumed instead."""
    headway_cv: Variation = 0.3
    """The assumed variation of headways, in the corrected model and the simulation."""
    assumed_tracks: Tracks = 2
    """Platform tracks per direction at a station for which the feed gives no platforms."""
    simulated_trains: int = Field(default=300, ge=100, le=1_000_000)
    """Trains in each of the five replications of a corridor's simulation."""

    @field_validator("corridors", mode="before")
    @classmethod
    def _may_be_a_single_one(cls, given: Any) -> Any:
        is_flat = isinstance(given, list) and given and all(isinstance(item, str | int) for item in given)
        return [given] if is_flat else given

    @model_validator(mode="after")
    def _has_ordered_headways(self) -> Self:
        if self.shortest_headway_s > self.longest_headway_s:
            raise ValueError("shortest_headway_s must not exceed longest_headway_s")
        return self
