"""Waits as traffic grows, or as one occupation time changes: the paper's Figures 10 and 11."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import polars as pl
from pydantic import Field, model_validator

from knockon._models.inputs import Input
from knockon._models.papers.network.theory.layout import Minutes, Network
from knockon._models.papers.network.theory.product_form import overloaded, route_wait, solve_components
from knockon._models.papers.network.theory.traffic import streams
from knockon._models.papers.network.theory.variability import corrected_waits


class Sweep(Input):
    traffic: list[Annotated[float, Field(ge=0, le=1000)]] = []
    """Factors by which all traffic is multiplied."""
    component: str | None = None
    """The station, section or junction whose time is varied. `Bot:1` varies one switch of a fly-over."""
    occupation_min: list[Minutes] = []
    """Its occupation times; for a section, its headways."""
    classes: list[str] = []
    """The classes to show, if not all."""

    @model_validator(mode="after")
    def _names_what_it_varies(self) -> Self:
        if bool(self.component) != bool(self.occupation_min):
            raise ValueError("component and occupation_min go together")
        if not self.component and not self.traffic:
            raise ValueError("give traffic, or component and occupation_min")
        return self


def sweep_tables(network: Network, sweep: Sweep) -> dict[str, pl.DataFrame]:
    traffic = [{"factor": f} | row for f in sweep.traffic for row in _class_waits(network, f, sweep.classes)]
    occupation = [
        {"component": sweep.component, "occupation_min": minutes} | row
        for minutes in sweep.occupation_min
        for row in _class_waits(with_occupation(network, str(sweep.component), minutes), 1, sweep.classes)
    ]
    tables = {"traffic_sweep": traffic, "occupation_sweep": occupation}
    return {name: pl.DataFrame(rows, infer_schema_length=None) for name, rows in tables.items() if rows}


def with_occupation(network: Network, name: str, minutes: float) -> Network:
    def changed(parts: Sequence[Any], **keys: float | None) -> list[Any]:
        return [part.model_copy(update=keys) if part.name == name else part for part in parts]

    junctions = changed(network.junctions, occupation_min=minutes, return_occupation_min=None)
    for place, junction in enumerate(junctions):
        if name in junction.routes:
            times = [junction.occupation(1), junction.occupation(2)]
            times[junction.routes.index(name) % 2] = minutes
            there, back = (minutes, None) if junction.layout == "at-grade" else times
            junctions[place] = junction.model_copy(
                update={"occupation_min": there, "return_occupation_min": back}
            )
    return network.model_copy(
        update={
            "stations": changed(network.stations, occupation_min=minutes),
            "sections": changed(network.sections, headway_min=minutes, exit_headway_min=None),
            "junctions": junctions,
        }
    )


def _class_waits(network: Network, factor: float, shown: Sequence[str]) -> list[dict[str, Any]]:
    """An overload anywhere leaves the network without a steady state, so no wait is given then."""
    traffic = streams(network, factor)
    components = solve_components(network, traffic)
    jammed = ", ".join(component.name for component in overloaded(components))
    corrected = {} if jammed else corrected_waits(components, traffic)
    rows = []
    for train in network.classes:
        if train.name in shown or not shown:
            worst = max((components[name] for name in train.route), key=lambda component: component.wait_min)
            rows.append(
                {
                    "class": train.name,
                    "wait_min": None if jammed else route_wait(components, train.route),
                    "corrected_wait_min": None if jammed else sum(corrected[name] for name in train.route),
                    "bottleneck": worst.name if worst.wait_min else None,
                    "bottleneck_wait_min": None if jammed else worst.wait_min,
                    "overloaded": jammed or None,
                }
            )
    return rows
