"""The network model on a source's corridors, against actual minus free running time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import polars as pl

from knockon._models.errors import ModelError
from knockon._models.hindrance.predict.expected import PredictedStudy
from knockon._models.hindrance.stretches import KnockOnForTrack, has_single_track, single_track
from knockon._models.outcome import Outcome
from knockon._models.papers.network.options import NamedCorridor, Options
from knockon._models.papers.network.records import validation
from knockon._models.papers.network.records.assembly import assemble
from knockon._models.papers.network.records.corridors import (
    Corridor,
    along,
    both_directions,
    default_ways,
    named_way,
)
from knockon._models.papers.network.records.estimation import Survey
from knockon._models.papers.network.records.results import result_tables
from knockon._models.papers.network.theory.product_form import require_stable
from knockon._models.railway.free_running import with_free_times
from knockon._models.railway.topology import Route

COMPONENTS = "results.network_components"


@dataclass(frozen=True)
class Solved:
    outcome: Outcome
    double_track: list[str]
    """The names of the corridors to which the model applies, and which are scored."""


def solve(study: PredictedStudy, options: Options) -> Solved:
    """Each corridor's loads and waits, from both periods."""
    outcome, single = Outcome(), single_track(study)
    parts, double_track = [], []
    for corridor, rows in _with_trains(_corridors(study, options, outcome), study, options, pl.lit(True)):
        parts.append(part := Outcome())
        with part.isolated(corridor.name), _noting(part, corridor.name):
            model = assemble(Survey(rows, corridor, study.rules, options))
            found = result_tables(model, options.simulated_trains, study.rng("network", corridor.name))
            is_single = has_single_track(
                single, pairwise(corridor.stations), part, f"corridor {corridor.name}"
            )
            found[COMPONENTS] = found[COMPONENTS].with_columns(single_track=is_single)
            part.tables = _named(found, corridor)
            double_track += [] if is_single else [corridor.name]
            require_stable(model.components)  # Noted only: the score uses the training fit.
    outcome.include(parts)
    return Solved(outcome, double_track)


def run(study: PredictedStudy, options: Options, solved: Solved) -> Outcome:
    """Fit each corridor to the training period, and score it against the test days' trains."""
    outcome, knock_on = solved.outcome.copy(), KnockOnForTrack.of(study)
    corridors = [each for each in _corridors(study, options, Outcome()) if each.name in solved.double_track]
    parts, scored = [], []
    planned = replace(study, calls=study.calls.head(int(study.calls["in_timetable"].sum())))
    for corridor, rows in _with_trains(corridors, planned, options, study.in_training):
        parts.append(part := Outcome())
        with part.isolated(corridor.name), _noting(part, f"{corridor.name}, in the training period"):
            if (cases := _cases(rows, corridor, study, knock_on, options)).height:
                part.tables = _named(validation.validation_tables(cases), corridor)
                scored.append(cases.filter(pl.col("station").is_in(study.stations or corridor.stations)))
    outcome.include(parts)
    outcome.scores = validation.scores(scored)
    if outcome.tables:
        _note_limits(outcome, study, is_scored=any(cases.height for cases in scored))
    return outcome


def _with_trains(
    corridors: list[Corridor], study: PredictedStudy, options: Options, learn_from: pl.Expr
) -> Iterator[tuple[Corridor, pl.DataFrame]]:
    """Each corridor with the passages along it. Its two directions share their free running times."""
    railway = study.railway
    for stations, directions in groupby(corridors, lambda corridor: frozenset(corridor.stations)):
        rows = railway.passages(railway.near(study.calls, stations, "handling_s"), "handling_s")
        rows = rows.drop("run_id", "utc_offset_s", "held_platform", "^actual_.*$").with_columns(
            pl.col("line").fill_null(""), handling_s=pl.when(~pl.col("interpolated")).then("handling_s")
        )
        timed = with_free_times(rows, learn_from, options.free_running_quantile)
        for corridor in directions:
            yield corridor, along(timed, corridor)


def _named(tables: dict[str, pl.DataFrame], corridor: Corridor) -> dict[str, pl.DataFrame]:
    """Positions count from 1 in the warehouse."""
    return {
        name: table.with_columns(pl.col("^position$") + 1, corridor=pl.lit(corridor.name))
        for name, table in tables.items()
    }


@contextmanager
def _noting(outcome: Outcome, corridor: str) -> Iterator[None]:
    """What the data or the settings do not allow on one corridor is no failure of the run."""
    try:
        yield
    except ModelError as error:
        outcome.note("not possible", f"Corridor {corridor}: {error}.")


def _corridors(study: PredictedStudy, options: Options, outcome: Outcome) -> list[Corridor]:
    """The named corridors that the source has, or else the default ones; for chosen stations, theirs."""
    topology = study.railway.topology
    found: list[tuple[Route, NamedCorridor | None]] = []
    for named in options.corridors:
        with _noting(outcome, f"{', '.join(named.stations)} of the settings"):
            found.append((named_way(topology, named.stations), named))
    wanted = set(study.stations)
    found = found or default_ways(topology, options, wanted)
    corridors = [
        corridor for corridor in both_directions(found) if not wanted or wanted & set(corridor.stations)
    ]
    if not topology.neighbours:
        outcome.note("not possible", "No corridors: no run calls at two stations.")
    elif not corridors:
        outcome.note("not possible", "No corridors: none that is named or found passes the chosen stations.")
    return corridors


def _cases(
    rows: pl.DataFrame, corridor: Corridor, study: PredictedStudy, knock_on: KnockOnForTrack, options: Options
) -> pl.DataFrame:
    """The test period's measured arrivals, with what the training period predicts for them."""
    model = assemble(
        Survey(rows.head(rows.select(study.in_training.sum()).item()), corridor, study.rules, options)
    )
    require_stable(model.components)
    waits = knock_on.over(validation.observed_waits(rows))
    train, test = waits.filter(study.in_training), waits.filter(~study.in_training)
    return validation.with_predictions(test, train, model.profile())


def _note_limits(outcome: Outcome, study: PredictedStudy, is_scored: bool) -> None:
    outcome.note(
        "assumed",
        "Unless the settings say otherwise, corridors have one track in each direction, and no freight or "
        "junctions. results.network_components.assumed names each value that is not measured.",
    )
    if not is_scored:
        outcome.note(
            "not possible",
            "Corridors are not scored: that needs double track, test days, and trains with actual times at "
            "two stations in both periods.",
        )
    elif (study.calls["resolution_s"] >= 60).any():
        outcome.note(
            "bias",
            "Delays are in whole minutes, so free times read too short at every call, and observed corridor "
            "waiting and its supplement read too long.",
        )
