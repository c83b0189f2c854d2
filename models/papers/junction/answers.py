"""A scenario's result tables."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from knockon._models.papers.junction.capacity import capacities
from knockon._models.papers.junction.options import Limit
from knockon._models.papers.junction.solver import Solver
from knockon._models.papers.junction.theory.junction import APPROACHES, LAYOUTS, Junction, OverloadError
from knockon._models.papers.junction.theory.queues import UNSETTLED, Queues
from knockon._models.papers.junction.theory.strategies import STRATEGIES
from knockon._models.papers.junction.theory.times import FIXED_CV, truncated_cv

Row = dict[str, Any]

OVERLOADED = "overloaded"


def answer(junction: Junction, solver: Solver, limit: Limit, simulate: bool) -> dict[str, pl.DataFrame]:
    queues, quick = solver.solve(junction), solver.quick()
    simulated = queues if queues.no_chain else solver.simulate(junction) if simulate else None
    tables = {
        "approaches": approach_rows(junction, queues),
        "simulation": simulation_rows(simulated) if simulated else [],
        "queue_lengths": length_rows(queues, simulated if simulate else None),
        "flyover": _flyover(junction, queues, quick),
        "capacity": [row for chosen in limit.chosen for row in capacities(junction, *chosen, quick)],
        "strategies": list(_strategies(junction, queues, quick, simulate)),
        "notes": [{"note": note} for note in _notes(junction, queues, simulated)],
    }
    return {name: pl.DataFrame(rows, infer_schema_length=None) for name, rows in tables.items() if rows}


def approach_rows(junction: Junction, queues: Queues) -> list[Row]:
    is_chain = queues.states is not None
    return [
        {
            "approach": name,
            "per_hour": 60 * junction.per_min[approach],
            "mean_trains": float(queues.mean_trains[approach]),
            "mean_waiting": float(queues.wait_min[approach] * junction.per_min[approach]),
            "wait_min": float(queues.wait_min[approach]),
            "method": queues.method,
            "states": queues.states,
            "cutoff": queues.cutoffs[approach] if is_chain else None,
            "boundary_mass": queues.boundary_mass[approach] if is_chain else None,
        }
        for approach, name in enumerate(APPROACHES)
    ]


def simulation_rows(queues: Queues) -> list[Row]:
    assert queues.trains_interval and queues.wait_interval
    names = ["mean_trains", "mean_trains_low", "mean_trains_high"]
    names += ["wait_min", "wait_low_min", "wait_high_min"]
    columns = dict(zip(names, [*queues.trains_interval, *queues.wait_interval], strict=True))
    return [
        {"approach": name} | {column: max(float(values[approach]), 0.0) for column, values in columns.items()}
        for approach, name in enumerate(APPROACHES)
    ]


def length_rows(queues: Queues, simulated: Queues | None = None) -> list[Row]:
    rows = []
    for approach, name in enumerate(APPROACHES):
        for trains, share in enumerate(queues.lengths[approach].tolist()):
            rows.append({"approach": name, "trains": trains, "probability": share})
            if simulated:
                seen = simulated.lengths[approach]
                rows[-1]["simulated_probability"] = float(seen[trains]) if trains < len(seen) else 0.0
    return rows


def unless_overloaded(junction: Junction, solver: Solver) -> Queues | None:
    try:
        return solver.solve(junction)
    except OverloadError:
        return None


def _flyover(junction: Junction, queues: Queues, solver: Solver) -> list[Row]:
    level, separated = (
        queues if layout == junction.layout else unless_overloaded(replace(junction, layout=layout), solver)
        for layout in LAYOUTS
    )
    rows = []
    for approach, name in enumerate(APPROACHES):
        before, after = (float(found.wait_min[approach]) if found else None for found in (level, separated))
        saved = None if before is None or after is None else before - after
        rows.append(
            {
                "approach": name,
                "at_grade_wait_min": before,
                "separated_wait_min": after,
                "saved_min": saved,
                "saved_min_per_hour": saved and saved * 60 * junction.per_min[approach],
                "at_grade_method": level.method if level else OVERLOADED,
                "separated_method": separated.method if separated else OVERLOADED,
            }
        )
    return rows


def _strategies(junction: Junction, queues: Queues, solver: Solver, simulate: bool) -> Iterator[Row]:
    for name, strategy in STRATEGIES.items():
        if name == junction.strategy:
            found: Queues | None = queues
        elif strategy.has_chain or simulate:
            found = unless_overloaded(replace(junction, strategy=name), solver)
        else:
            continue
        row: Row = {"strategy": name, "method": found.method if found else OVERLOADED}
        if found:
            row["wait_min"] = float(found.wait_min @ junction.per_min / sum(junction.per_min))
            row |= dict(zip(["wait_a_min", "wait_b_min", "wait_c_min"], found.wait_min.tolist(), strict=True))
        yield row


def _notes(junction: Junction, queues: Queues, simulated: Queues | None) -> Iterator[str]:
    if queues.no_chain:
        yield f"The results come from the simulation, because {queues.no_chain}."
    if simulated and simulated.method == UNSETTLED:
        yield (
            "The simulated runs start empty and are too short for queues this long to settle, so their "
            "means read too low, and the junction may be unstable. Raise simulation.trains."
        )
    if junction.shape != "cox" and queues.method == "chain":
        yield f"The chain uses Cox occupation times; only the simulation uses {junction.shape} ones."
    if junction.shape == "normal" and junction.occupation_cv >= FIXED_CV:
        yield (
            "Normal occupation times are cut off at zero and scaled back to their mean, "
            f"which leaves a variation of {truncated_cv(junction.occupation_cv):.2f}."
        )
    if STRATEGIES[junction.strategy].displaces and simulated and not junction.synchronous:
        yield "Appendix A's chain can displace a train that has begun to cross. The simulation cannot."
