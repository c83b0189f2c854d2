"""The connections of one source: a recommended limit for each, and the test of the model against reality."""

from dataclasses import dataclass, replace

import polars as pl

from knockon._models.outcome import Outcome
from knockon._models.papers.connection.options import Options
from knockon._models.papers.connection.records.recommendation import fits, recommend
from knockon._models.papers.connection.records.transfers import CONNECTION, Transfers
from knockon._models.papers.connection.records.validation import past_transfers, validate
from knockon._models.railway.connections import same_sides
from knockon._models.records.calls import as_planned
from knockon._models.study import StudyWithLaws


@dataclass(frozen=True)
class Solved:
    outcome: Outcome
    past: pl.DataFrame
    """The training period's connections, and what became of them."""
    sides: pl.DataFrame
    """The `same_sides` of both periods, so that the test days are scored on the same connections."""


def solve(study: StudyWithLaws, options: Options) -> Solved:
    """A waiting limit for each connection of both periods."""
    sides = same_sides(as_planned(study.calls))
    transfers = Transfers.of(study, options, sides)
    return Solved(_limits(transfers, study, options), past_transfers(transfers), sides)


def run(study: StudyWithLaws, options: Options, solved: Solved) -> Outcome:
    """Predict the test days' connections, and score them."""
    outcome = solved.outcome.copy()
    recent = replace(study, calls=study.calls.slice(study.eve_of_test))
    test = Transfers.of(recent, options, solved.sides).filter(pl.col("in_test"))
    validate(solved.past, test, study.train_laws, outcome)
    return outcome


def _limits(transfers: Transfers, study: StudyWithLaws, options: Options) -> Outcome:
    outcome = Outcome()
    if transfers.planned.is_empty():
        outcome.note(
            "not possible",
            f"No connections: no arrival is followed, {options.walk_min:g} to {options.window_min:g} min "
            "later, by a departure that goes another way.",
        )
        return outcome

    limits, sweep = recommend(transfers, study.laws, options)
    outcome.tables |= {"results.connection_limits": limits, "results.connection_sweep": sweep}
    _note_assumptions(outcome, limits, study, options)
    _note_biases(outcome, limits, transfers, options)
    return outcome


def _note_biases(outcome: Outcome, limits: pl.DataFrame, transfers: Transfers, options: Options) -> None:
    if unknown := transfers.planned.filter("way_unknown").n_unique(CONNECTION):
        outcome.note(
            "bias",
            f"For {unknown} connections the records show neither where the feeder came from nor where the "
            "other train goes. They count because the lines differ, but may lead back the same way.",
        )
    longest_min = max(*options.limits_min, options.standard_limit_min)
    if at_the_end := (limits["best_limit_min"] == longest_min).sum():
        outcome.note(
            "bias",
            f"For {at_the_end} connections the best limit is the longest compared, {longest_min:g} min. "
            "The model leaves out what so long a wait does to other trains and to later connections.",
        )


def _note_assumptions(outcome: Outcome, limits: pl.DataFrame, study: StudyWithLaws, options: Options) -> None:
    outcome.note(
        "assumed",
        "The gain of a recommended waiting limit is modelled, not validated: the limit has never been run.",
    )
    if not study.laws.keys:
        outcome.note(
            "assumed",
            "The source has no delays, so connection.stand_in_delays stands in for every feeder's, "
            "and connecting trains are taken to be on time.",
        )
    if assumed := limits["passengers_assumed"].sum():
        outcome.note(
            "assumed",
            f"{assumed} connections have no passenger counts: {options.transferring:g} transferring and "
            f"{options.on_board:g} on board are assumed. break_even_ratio does not depend on them.",
        )
    if assumed := limits["next_train_assumed"].sum():
        outcome.note(
            "assumed",
            f"{assumed} connections have no next train in the records within "
            f"{options.longest_wait_min:g} min; missing one is taken to cost that long.",
        )
    for number, count in enumerate(options.count, 1):
        is_analysed = not study.stations or count.station in study.stations
        if is_analysed and limits.filter(fits(count)).is_empty():
            outcome.note("not possible", f"connection.count[{number}] fits no connection of this source.")
