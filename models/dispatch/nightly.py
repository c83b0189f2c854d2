"""Dispatching rules for the busiest merges, and how the real order of trains compares with each policy."""

from collections import defaultdict

import polars as pl

from knockon._models.dispatch.options import Options
from knockon._models.dispatch.records.fitting import Fit, fit
from knockon._models.dispatch.records.habits import margins
from knockon._models.dispatch.records.results import merge_tables
from knockon._models.dispatch.records.validation import no_scores, recorded_pairs, validate
from knockon._models.outcome import Outcome
from knockon._models.study import Study


def run(study: Study, options: Options) -> Outcome:
    outcome = Outcome()
    if whole := fit(study.calls, study, options, outcome):
        _recommend(whole, study, options, outcome)
        if study.test_days:
            _check(study, options, outcome)
        if not any(score["n"].sum() for score in outcome.scores):
            outcome.note(
                "not possible",
                "No order changes to score: that takes trains from different sides that are planned within "
                f"{options.pair_gap_min:g} min at a merge, with actual departures in both periods.",
            )
    else:
        outcome.note(
            "not possible",
            "No dispatching model: no merge was found, where trains from several sides leave a station "
            "for the same neighbour in the hours analysed.",
        )
    outcome.scores = outcome.scores or no_scores()
    return outcome


def _recommend(whole: Fit, study: Study, options: Options, outcome: Outcome) -> None:
    parts = defaultdict(list)
    for fitted in whole.merges:
        with outcome.isolated(fitted.merge.station):
            rng = study.rng("dispatch", fitted.junction.name)
            for name, table in merge_tables(fitted, whole.laws, options, rng).items():
                parts[name].append(table)
    outcome.tables |= {name: pl.concat(tables) for name, tables in parts.items()}
    past = recorded_pairs(whole, options)
    places = past.select("merge", "station", "to_station").unique(maintain_order=True)
    outcome.tables["results.dispatch_habits"] = places.join(
        margins(past), on="merge", maintain_order="left"
    ).drop("merge")
    if "results.dispatch_policies" not in parts:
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


def _check(study: Study, options: Options, outcome: Outcome) -> None:
    """Fit again on the training period alone. Of its notes only the failures are kept."""
    aside = Outcome()
    if trained := fit(study.train, study, options, aside):
        validate(trained, study, options, outcome)
    outcome.notes += [note for note in aside.notes if note.kind == "failed" and note not in outcome.notes]
