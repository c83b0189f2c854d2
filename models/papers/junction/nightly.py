"""The junction model at the junctions found in the calls, against the time that trains lose there."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, starmap

import polars as pl

from knockon._models.hindrance.predict.expected import PredictedStudy
from knockon._models.hindrance.stretches import has_single_track, single_track
from knockon._models.outcome import Outcome
from knockon._models.papers.junction.answers import Row, approach_rows, length_rows
from knockon._models.papers.junction.capacity import capacities
from knockon._models.papers.junction.options import Options, Site
from knockon._models.papers.junction.records.passages import time_lost, trains_at
from knockon._models.papers.junction.records.places import choose_forks
from knockon._models.papers.junction.records.sites import LEAST_CHAIN_CV, Fit, fit_site, interval_cvs
from knockon._models.papers.junction.records.validation import unvalidated, validate
from knockon._models.papers.junction.solver import Solver
from knockon._models.papers.junction.theory.junction import APPROACHES, LAYOUTS, OverloadError
from knockon._models.railway.topology import Fork
from knockon._models.railway.ways import Hop

# The estimated inputs are good to two digits at best, so a coarser solution than a scenario's will do.
SOLVER = Solver(seed=0, tolerance=1e-5, most_states=80_000, runs=5, trains=20_000)


@dataclass(frozen=True)
class Solved:
    outcome: Outcome
    forks: list[Fork]
    predictions: list[Row]
    """Each approach's mean wait in the test period's timetable."""


def solve(study: PredictedStudy, options: Options) -> Solved:
    """Each junction's queues and capacity, and the waits to expect there."""
    outcome = Outcome()
    forks = choose_forks(study.railway.topology, options, study.stations, outcome)
    if not forks:
        return Solved(outcome, [], [])
    recorded, planned = (trains_at(list(forks), study, calls) for calls in (study.calls, study.timetable))
    single = single_track(study)

    def solved(fork: Fork, site: Site) -> tuple[Outcome, list[Row]]:
        solver = replace(SOLVER, seed=int(study.rng("junction", fork.station).integers(2**63)))
        records, timetable = (trains.filter(station=fork.station) for trains in (recorded, planned))
        return _one_junction(fork, site, records, timetable, study.in_training, single, solver, options)

    parts, predictions = zip(*starmap(solved, forks.items()), strict=True)
    outcome.include(parts)
    if outcome.tables:
        _note_limits(outcome, study)
    return Solved(outcome, list(forks), [*chain(*predictions)])


def run(study: PredictedStudy, options: Options, solved: Solved) -> Outcome:
    """Score the predicted waits against the time that the test days' trains lost."""
    outcome = solved.outcome.copy()
    if not solved.forks:
        where = f" at {', '.join(study.stations)}" if study.stations else ""
        why = f"the stop sequences show no trunk that parts into two branches{where}"
        if not options.busiest and not study.stations:
            why = "the settings ask for none of the busiest junctions and name none that fits"
        return unvalidated(outcome, f"No junction model: {why}.")
    lost = time_lost(trains_at(solved.forks, study, study.calls), study, options)
    return validate(
        outcome, solved.predictions, lost.filter(study.in_training), lost.filter(~study.in_training)
    )


def _one_junction(
    fork: Fork,
    site: Site,
    records: pl.DataFrame,
    timetable: pl.DataFrame,
    in_training: pl.Expr,
    single: set[Hop],
    solver: Solver,
    options: Options,
) -> tuple[Outcome, list[Row]]:
    """Its results, and its predictions for the test period."""
    outcome, predictions = Outcome(), []
    if records["approach"].is_null().all():
        outcome.note("not possible", "No train runs between trunk and branch in these hours.", fork.station)
        return outcome, []
    rows: dict[str, list[Row]] = defaultdict(list)
    with outcome.isolated(fork.station):
        legs = [(fork.station, leg) for leg in (fork.trunk, fork.branch_b, fork.branch_c)]
        is_single = has_single_track(single, legs, outcome, "this junction", fork.station)
        fit = fit_site(fork, site, records, records, options)
        fit = replace(fit, row=fit.row | {"single_track": is_single})
        for table, row in _results(fit, interval_cvs(records), solver, options, outcome):
            rows[f"results.junction_{table}"].append({"station": fork.station} | row)
        if not is_single and timetable["approach"].is_not_null().any():
            trained = fit_site(fork, site, timetable, records.filter(in_training), options)
            predictions = _predict(trained, solver, outcome)
    outcome.tables = {name: pl.DataFrame(found, infer_schema_length=None) for name, found in rows.items()}
    return outcome, predictions


def _results(
    fit: Fit, variations: list[float | None], solver: Solver, options: Options, outcome: Outcome
) -> Iterator[tuple[str, Row]]:
    yield "sites", fit.row
    if fit.has_parallel_tracks:
        outcome.note(
            "bias",
            f"Trains follow within {fit.row['shortest_headway_s']:.0f} s, so the trunk probably has more "
            "than the two tracks that the junction model gives it.",
            fit.row["station"],
        )
    for chosen in options.limit.chosen:
        for row in capacities(fit.published, *chosen, replace(solver, tolerance=1e-4)):
            yield "capacity", row
    for layout in LAYOUTS:
        junction = replace(fit.published, layout=layout)
        try:
            queues, simulated = solver.solve(junction), solver.simulate(replace(fit.measured, layout=layout))
        except OverloadError as error:
            outcome.note("not possible", f"No queues for the layout {layout}: {error}", fit.row["station"])
            continue
        for approach, row in enumerate(approach_rows(junction, queues)):
            row["from_station"] = fit.row[("trunk", "branch_b", "branch_c")[approach]]
            row["interval_cv"] = variations[approach]
            row["simulated_wait_min"] = float(simulated.wait_min[approach])
            yield "approaches", row | {"layout": layout}
        for row in length_rows(queues):
            yield "queues", row | {"layout": layout}


def _predict(fit: Fit, solver: Solver, outcome: Outcome) -> list[Row]:
    try:
        solved, simulated = solver.solve(fit.published), solver.simulate(fit.measured)
    except OverloadError as error:
        outcome.note("not possible", f"No prediction for the test period: {error}", fit.row["station"])
        return []
    return [
        {"station": fit.row["station"], "approach": name, "predicted_min": wait, "simulated_min": other}
        for name, wait, other in zip(
            APPROACHES, solved.wait_min.tolist(), simulated.wait_min.tolist(), strict=True
        )
    ]


def _note_limits(outcome: Outcome, study: PredictedStudy) -> None:
    outcome.note(
        "assumed",
        "Junctions are taken to be double track and, unless the settings say otherwise, at grade, with the "
        "quieter branch crossing the busier. results.junction_sites.assumed lists each one's assumptions. "
        f"The chain takes an occupation variation of at least {LEAST_CHAIN_CV}.",
    )
    outcome.note(
        "bias",
        "Junction waits read too low for lack of freight and of trains that start or end at the junction. "
        "The observed time lost is mostly timetable supplement; judge the models by the knock-on.",
    )
    if (study.calls["resolution_s"] >= 60).any():
        outcome.note(
            "bias",
            "Delays are in whole minutes, so junction occupation times, and the waits and capacities that "
            "follow, are coarse, parallel tracks go unnoticed, and the observed time lost reads too long.",
        )
