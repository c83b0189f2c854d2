"""Dispatching rules for the busiest merges, and how the real order of trains compares with each policy."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from knockon._models.delays.laws import DelayLaws
from knockon._models.outcome import Outcome
from knockon._models.papers.dispatch.options import Options
from knockon._models.papers.dispatch.records.fitting import Fit, Fitted, fit, trains_at_merges
from knockon._models.papers.dispatch.records.habits import margins
from knockon._models.papers.dispatch.records.merges import Merge
from knockon._models.papers.dispatch.records.results import merge_tables
from knockon._models.papers.dispatch.records.validation import no_scores, recorded_pairs, validate
from knockon._models.study import Study


@dataclass(frozen=True)
class Solved:
    outcome: Outcome
    merges: list[Merge]
    """Empty if none could be modelled."""
    past: pl.DataFrame
    """The training period's trains at those merges."""


def solve(study: Study, options: Options) -> Solved:
    """Each merge's best rules, and a simulation of them beside the other policies."""
    outcome, (merges, trains) = Outcome(), trains_at_merges(study, options)
    if merges and (whole := fit(merges, trains, options, outcome)):
        _recommend(whole, study, options, outcome)
        return Solved(outcome, merges, trains.filter(study.in_training))
    outcome.note(
        "not possible",
        "No dispatching model: no merge was found, where trains from several sides leave a station "
        "for the same neighbour in the hours analysed.",
    )
    return Solved(outcome, [], pl.DataFrame())


def run(study: Study, options: Options, solved: Solved) -> Outcome:
    """Score each policy against the order in which the test days' trains left."""
    outcome = solved.outcome.copy()
    if solved.merges and study.test_days:
        _check(solved.merges, solved.past, study, options, outcome)
    if solved.merges and not any(score["n"].sum() for score in outcome.scores):
        outcome.note(
            "not possible",
            "No order changes to score: that takes trains from different sides that are planned within "
            f"{options.pair_gap_min:g} min at a merge, with actual departures in both periods.",
        )
    outcome.scores = outcome.scores or no_scores()
    return outcome


def _recommend(whole: Fit, study: Study, options: Options, outcome: Outcome) -> None:
    outcome.include(
        _one_merge(fitted, whole.laws, options, study.rng("dispatch", fitted.junction.name))
        for fitted in whole.merges
    )
    past = recorded_pairs(whole, options)
    places = past.select("merge", "station", "to_station").unique(maintain_order=True)
    outcome.tables["results.dispatch_habits"] = places.join(
        margins(past), on="merge", maintain_order="left"
    ).drop("merge")
    if "results.dispatch_policies" not in outcome.tables:
        outcome.note("not possible", "No comparison of policies: no delay was measured at any merge.")
    outcome.note(
        "assumed",
        f"Train parameters are settings: headway {options.headway_min:g} min, start loss "
        f"{options.start_loss_min:g} min, the fastest type at {options.top_speed_kmh:g} km/h, and equal "
        f"weights. TAD stands for keeping the timetable's order up to {options.tad_limit_min} min of delay. "
        "No recommended policy has been run, so every gain is modelled, not validated: a verdict on "
        "order changes only says how well a policy describes what dispatchers did.",
    )
    outcome.note(
        "bias",
        "Each merge is taken to lead onto one track without overtaking, and trains missing from the feed, "
        "such as freight, are not there. The delay of a train that starts at a merge includes any hold.",
    )


def _one_merge(fitted: Fitted, laws: DelayLaws, options: Options, rng: np.random.Generator) -> Outcome:
    outcome = Outcome()
    with outcome.isolated(fitted.merge.station):
        outcome.tables = merge_tables(fitted, laws, options, rng)
    return outcome


def _check(merges: list[Merge], past: pl.DataFrame, study: Study, options: Options, outcome: Outcome) -> None:
    """Fit again on the training period alone. Of its notes only the failures are kept."""
    aside = Outcome()
    if trained := fit(merges, past, options, aside):
        validate(trained, study, options, outcome)
    outcome.notes += [note for note in aside.notes if note.kind == "failed" and note not in outcome.notes]
