"""From a corridor's measurements and settings to its solved network."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import fmean

import polars as pl

from knockon._models.papers.network.options import CorridorJunction
from knockon._models.papers.network.records.estimation import Measured, Survey
from knockon._models.papers.network.theory.layout import Junction, Network, Section, Station, TrainClass
from knockon._models.papers.network.theory.product_form import Components, overloaded, solve_components
from knockon._models.papers.network.theory.traffic import Stream, own_or, streams
from knockon._models.papers.network.theory.variability import corrected_wait


@dataclass(frozen=True)
class CorridorModel:
    measured: list[Measured]
    """In running order."""
    network: Network
    positions: list[tuple[str, str, float]]
    """For each station, the component in which it lies and the share of that component before it."""

    @cached_property
    def traffic(self) -> list[Stream]:
        return streams(self.network)

    @cached_property
    def components(self) -> Components:
        return solve_components(self.network, self.traffic)

    @cached_property
    def corrected(self) -> dict[str, float]:
        """With each component's measured variation of arrivals. Empty if anything is overloaded."""
        if overloaded(self.components):
            return {}
        return {
            part.component: corrected_wait(self.components[part.component], part.arrival_cv**2)
            for part in self.measured
        }

    def profile(self) -> pl.DataFrame:
        """Waiting between leaving the first station and entering each. Nothing may be overloaded."""
        route = [part.component for part in self.measured]

        def accumulated(waits: dict[str, float]) -> list[float]:
            return [
                sum(waits[before] for before in route[: route.index(name)])
                + share * waits[name]
                - waits[route[0]]
                for _, name, share in self.positions
            ]

        return pl.DataFrame(
            {
                "position": range(len(self.positions)),
                "station": [station for station, _, _ in self.positions],
                "is_component": [station == name for station, name, _ in self.positions],
                "wait_min": accumulated({name: part.wait_min for name, part in self.components.items()}),
                "corrected_wait_min": accumulated(self.corrected),
            }
        )


def assemble(survey: Survey) -> CorridorModel:
    stations, settings = survey.corridor.stations, survey.corridor.settings
    is_forward = stations[0] == settings.stations[0]
    places = {junction.after: junction for junction in settings.junctions}
    measured = [_station(survey, 0)]
    positions, junctions = [(stations[0], stations[0], 1.0)], []
    for start, end in pairwise(survey.nodes()):
        section = _section(survey, start, end)
        parts = [section]
        if place := places.get(stations[start if is_forward else end]):
            junction, crossing = _junction(place, section, 1 if is_forward else 2)
            junctions.append(junction)
            parts.insert(0 if is_forward else 1, crossing)
        measured += [*parts, _station(survey, end)]
        within = zip(stations[start + 1 : end], survey.progress(start, end), strict=False)
        positions += [(name, section.component, share) for name, share in within]
        positions.append((stations[end], stations[end], 1.0))
    return CorridorModel(measured, _network(measured, junctions), positions)


def _add_freight(part: Measured, survey: Survey) -> None:
    if freight := own_or(survey.corridor.settings.freight_per_hour, survey.options.freight_per_hour):
        part.assume(per_hour=part.per_hour + freight)


def _station(survey: Survey, position: int) -> Measured:
    station, settings = survey.station(position), survey.corridor.settings
    name = station.component
    station.assume(tracks=settings.tracks.get(name), occupation_s=settings.occupation_s.get(name))
    _add_freight(station, survey)
    return station


def _section(survey: Survey, start: int, end: int) -> Measured:
    section, settings = survey.section(start, end), survey.corridor.settings
    section.assume(
        headway_s=settings.headway_s, exit_headway_s=settings.headway_s, tracks=settings.section_tracks
    )
    _add_freight(section, survey)
    section.per_hour /= section.tracks
    return section


def _junction(place: CorridorJunction, section: Measured, route: int) -> tuple[Junction, Measured]:
    """The corridor takes routes 1 and 2, with as many trains either way, and the branch 3 and 4."""
    per_hour = section.per_hour
    junction = Junction(
        name=f"junction after {place.after}",
        layout=place.layout,
        occupation_min=place.occupation_s / 60,
        occupation_cv=section.occupation_cv,
        other_per_hour=[per_hour, per_hour, place.branch_per_hour, place.branch_per_hour],
    )
    crossing = Measured(
        junction.routes[route - 1], "junction", per_hour, section.arrival_cv, section.occupation_cv
    )
    crossing.assume(occupation_s=place.occupation_s, occupation_cv=section.occupation_cv)
    return junction, crossing


def _network(measured: list[Measured], junctions: list[Junction]) -> Network:
    """The quietest component's rate is taken to run the whole way. Other trains use one component each."""
    through = min(part.per_hour for part in measured)
    route = [part.component for part in measured]

    def without_through(junction: Junction) -> Junction:
        pairs = zip(junction.routes, junction.other_per_hour, strict=True)
        return junction.model_copy(update={"other_per_hour": [n - through * (r in route) for r, n in pairs]})

    stations = [
        Station(
            name=part.component,
            tracks=part.tracks,
            occupation_min=min(part.occupation_s / 60, 24 * 60),
            occupation_cv=part.occupation_cv,
            other_per_hour=part.per_hour - through,
        )
        for part in measured
        if part.kind == "station"
    ]
    return Network.model_validate(
        {
            "station": stations,
            "section": [
                _tandem(part, part.per_hour - through) for part in measured if part.kind == "section"
            ],
            "junction": [without_through(junction) for junction in junctions],
            "class": [TrainClass(name="through", per_hour=through, route=route)],
            "arrival_cv": fmean(part.arrival_cv for part in measured),
        }
    )


def _tandem(section: Measured, other_per_hour: float) -> Section:
    """The first and the last block each take a headway. With no time left, it is a short section."""
    first, last, free = section.headway_s / 60, section.exit_headway_s / 60, section.free_running_s / 60
    between = free - first - last
    if between >= 0.01:
        variance = min(section.free_running_sd_s / 60, between) ** 2
        shape = {"exit_headway_min": last, "running_min": between, "running_variance": variance}
    else:
        shape = {"blocks": 2, "exit_headway_min": last} if free > first + last / 2 else {"blocks": 1}
    common = {"name": section.component, "headway_min": first, "headway_cv": section.occupation_cv}
    return Section.model_validate(common | shape | {"other_per_hour": other_per_hour})
