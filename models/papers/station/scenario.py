"""A station scenario: the product form, a search over alternative routes, and both simulations."""

from collections import Counter
from typing import Self

import numpy as np
import polars as pl
from pydantic import model_validator

from knockon._models.papers.station.loss import Losses, losses
from knockon._models.papers.station.simulation.loss_model import against_product_form, simulate_losses
from knockon._models.papers.station.simulation.realistic import Movements, simulate_waiting
from knockon._models.papers.station.simulation.traffic import Experiment
from knockon._models.papers.station.theory.layout import Station
from knockon._models.papers.station.theory.product_form import count_states
from knockon._models.papers.station.theory.rerouting import reroute

Tables = dict[str, pl.DataFrame]


class Scenario(Station):
    simulation: Experiment = Experiment()
    """The runs of `--simulate`, and of a station too large for the product form."""
    realistic: Movements = Movements()
    """Running times in the realistic mode, which `--simulate` also runs."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        name, count = Counter(line.name for line in self.lines).most_common(1)[0]
        if count > 1:
            raise ValueError(f"line.name: {count} lines are called {name!r}")
        if not any(line.per_hour for line in self.lines):
            raise ValueError("line.per_hour: no line has any trains")
        if not any(line.per_hour * line.weight for line in self.lines):
            raise ValueError("line.weight: no line with trains has a weight above 0")
        for number, line in enumerate(self.lines, 1):
            if self.simulation.handling == "empirical" and not line.handling_samples_min:
                raise ValueError(f"line[{number}].handling_samples_min: empirical handling needs samples")
        return self


def solve(scenario: Scenario, simulate: bool, rng: np.random.Generator) -> Tables:
    solved = losses(scenario, scenario.simulation, rng)
    tables, notes = _loss_tables(solved), [solved.why_simulated] if solved.why_simulated else []
    if any(line.alternatives for line in scenario.lines):
        if solved.why_simulated:
            notes.append("No rerouting search: it needs the product form.")
        else:
            tables |= _rerouting_tables(solved)
    if simulate:
        runs = simulate_losses(scenario, scenario.simulation, rng)
        exact = None if solved.why_simulated else solved.acceptance
        tables["simulation"] = against_product_form(scenario, runs, exact)
        waiting, holdups = simulate_waiting(scenario, scenario.realistic, scenario.simulation, rng)
        tables |= {"waiting": waiting, "holdups": holdups}
        notes += _simulation_notes(scenario, waiting)
    return tables | ({"notes": pl.DataFrame({"note": notes})} if notes else {})


def _loss_tables(solved: Losses) -> Tables:
    station = solved.station
    whole = {
        "acceptance": solved.overall_acceptance,
        "per_hour": float(sum(line.per_hour for line in station.lines)),
        "empty": solved.empty,
        "states": None if solved.why_simulated else count_states(station.routes),
        "method": solved.method,
    }
    lines = {
        "line": [line.name for line in station.lines],
        "per_hour": [float(line.per_hour) for line in station.lines],
        "acceptance": solved.acceptance,
        "busy": solved.busy,
    }
    return {
        "station": pl.DataFrame([whole]),
        "lines": pl.DataFrame(lines).fill_nan(None),
        "tracks": pl.DataFrame(solved.tracks()),
    }


def _rerouting_tables(solved: Losses) -> Tables:
    found = reroute(solved.station)
    search = {
        "acceptance_before": found.before,
        "acceptance_after": found.after,
        "lines_moved": sum(map(bool, found.choice)),
        "method": found.method,
        "assignments": found.assignments,
    }
    lines = solved.station.lines
    routes = {
        "line": [line.name for line in lines],
        "route": [" ".join(line.paths[path].route) for line, path in zip(lines, found.choice, strict=True)],
        "moved": [path > 0 for path in found.choice],
        "acceptance_before": solved.acceptance,
        "acceptance_after": found.acceptance,
    }
    return {"rerouting": pl.DataFrame([search]), "routes": pl.DataFrame(routes)}


def _simulation_notes(scenario: Scenario, waiting: pl.DataFrame) -> list[str]:
    notes, paths = [], [path for line in scenario.lines for path in line.paths]
    if scenario.simulation.arrivals == "timetabled":
        notes.append(
            "The exact values are for Poisson arrivals, so the timetabled runs may differ from them."
        )
    movements = scenario.realistic
    in_use = {
        "entry_min": any(path.tracks != path.platform_tracks for path in paths),
        "exit_min": any(path.exit for path in paths),
    }
    for key, used in in_use.items():
        if used and key not in movements.model_fields_set:
            notes.append(f"Assumed in waiting and holdups: realistic.{key} = {getattr(movements, key)}.")
    if overloaded := waiting.filter("overloaded")["line"].to_list():
        notes.append(f"The queues of {', '.join(overloaded)} do not clear: their waits grow with the run.")
    return notes
