"""The network model on a source's corridors, against actual minus free running time."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain, pairwise

import polars as pl

from knockon._models.errors import ModelError
from knockon._models.network.options import NamedCorridor, Options
from knockon._models.network.records import validation
from knockon._models.network.records.assembly import assemble
from knockon._models.network.records.corridors import (
    Corridor,
    along,
    both_directions,
    default_ways,
    named_way,
)
from knockon._models.network.records.estimation import Survey
from knockon._models.network.records.results import result_tables
from knockon._models.network.theory.product_form import require_stable
from knockon._models.outcome import Outcome
from knockon._models.railway.free_running import with_free_times
from knockon._models.railway.passages import Railway
from knockon._models.railway.topology import Route
from knockon._models.railway.ways import Hop
from knockon._models.stretches import KnockOnForTrack, has_single_track, single_track
from knockon._models.study import Study

COMPONENTS = "results.network_components"

_KEPT = ("handling_s", "in_timetable")


def run(study: Study, options: Options) -> Outcome:
    outcome = Outcome()
    corridors = _corridors(study, options, outcome)
    if not corridors:
        outcome.scores = validation.scores([])
        return outcome

    known = study.railway, single_track(study), KnockOnForTrack.of(study)
    jobs = (
        partial(
            _both_directions,
            pair,
            study.with_calls(study.railway.near(study.calls, pair[0].stations, *_KEPT)),
            *known,
            options,
        )
        for pair in zip(corridors[::2], corridors[1::2], strict=True)
    )
    parts, cases = zip(*study.spread(jobs), strict=True)
    scored = [*chain(*cases)]
    outcome.include(chain(*parts))
    outcome.scores = validation.scores(scored)
    if outcome.tables:
        _note_limits(outcome, study, is_scored=any(cases.height for cases in scored))
    return outcome


def _both_directions(
    corridors: tuple[Corridor, Corridor],
    study: Study,
    railway: Railway,
    single: set[Hop],
    knock_on: KnockOnForTrack,
    options: Options,
) -> tuple[list[Outcome], list[pl.DataFrame]]:
    """Each one's results, and the cases to be scored. The study has only the calls near them."""
    rows = railway.passages(study.calls, *_KEPT).drop(
        "run_id", "utc_offset_s", "held_platform", "^actual_.*$"
    )
    rows = rows.with_columns(
        pl.col("line").fill_null(""), handling_s=pl.when(~pl.col("interpolated")).then("handling_s")
    )
    outcomes, scored, to_score = [Outcome(), Outcome()], [], []
    timed = with_free_times(rows, pl.lit(True), options.free_running_quantile)
    for corridor, outcome in zip(corridors, outcomes, strict=True):
        with outcome.isolated(corridor.name), _noting(outcome, corridor.name):
            model = assemble(Survey(along(timed, corridor), corridor, study.rules, options))
            found = result_tables(model, options.simulated_trains, study.rng("network", corridor.name))
            is_single = has_single_track(
                single, pairwise(corridor.stations), outcome, f"corridor {corridor.name}"
            )
            outcome.tables = _named(
                found | {COMPONENTS: found[COMPONENTS].with_columns(single_track=is_single)}, corridor
            )
            to_score += [] if is_single else [(corridor, outcome)]
            require_stable(model.components)  # Noted only: the score uses the training fit.
    timed = rows if rows["in_timetable"].all() else rows.filter("in_timetable")
    timed = with_free_times(timed, study.in_training, options.free_running_quantile)
    for corridor, outcome in to_score:
        with outcome.isolated(corridor.name), _noting(outcome, f"{corridor.name}, in the training period"):
            if (cases := _cases(along(timed, corridor), corridor, study, knock_on, options)).height:
                outcome.tables |= _named(validation.validation_tables(cases), corridor)
                scored.append(cases.filter(pl.col("station").is_in(study.stations or corridor.stations)))
    return outcomes, scored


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


def _corridors(study: Study, options: Options, outcome: Outcome) -> list[Corridor]:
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
    rows: pl.DataFrame, corridor: Corridor, study: Study, knock_on: KnockOnForTrack, options: Options
) -> pl.DataFrame:
    """The test period's measured arrivals, with what the training period predicts for them."""
    model = assemble(
        Survey(rows.head(rows.select(study.in_training.sum()).item()), corridor, study.rules, options)
    )
    require_stable(model.components)
    waits = knock_on.over(validation.observed_waits(rows))
    train, test = waits.filter(study.in_training), waits.filter(~study.in_training)
    return validation.with_predictions(test, train, model.profile())


def _note_limits(outcome: Outcome, study: Study, is_scored: bool) -> None:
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
