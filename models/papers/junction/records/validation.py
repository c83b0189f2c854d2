"""Predicted waits beside the knock-on that the test period's trains met, and all the time that they lost."""

from typing import Any

import polars as pl

from knockon._models.hindrance.stretches import SUPPLEMENT, Question
from knockon._models.outcome import Outcome
from knockon._models.scoring.history import History
from knockon._models.stats.groups import as_categories

KEYS = ["station", "approach"]
PUBLISHED = {"chain": "predicted_min", "simulation": "simulated_min"}
TIME_LOST = Question("time lost at a junction (min)", PUBLISHED, SUPPLEMENT)
KNOCK_ON = Question("knock-on at a junction (min)", PUBLISHED | {"timetable": "expected_knock_on_min"})


def validate(
    outcome: Outcome, predictions: list[dict[str, Any]], lost_before: pl.DataFrame, lost: pl.DataFrame
) -> Outcome:
    """The published models predict each train by its approach's mean wait."""
    if not predictions:
        why = "Junctions are not scored: none has a prediction for a test period, on double track."
        return unvalidated(outcome, why)
    # Sorted, so that the last digit of a mean does not depend on how Polars splits the work.
    means = lost_before.group_by(KEYS).agg(
        baseline_min=pl.col("observed_min").sort().mean(),
        baseline_knock_on_min=pl.col("knock_on_min").sort().mean(),
    )
    cases = lost.join(as_categories(pl.DataFrame(predictions)), on=KEYS, maintain_order="left")
    cases = cases.join(means, on=KEYS, maintain_order="left")
    if cases.is_empty():
        return unvalidated(
            outcome, "Junctions are not scored: too few trains have actual times on both sides."
        )
    observed = pl.col("observed_min")
    outcome.tables["validation.junction_approaches"] = (
        cases.group_by(*KEYS, "from_station")
        .agg(pl.len().alias("trains"), pl.selectors.ends_with("_min").sort().mean())
        .with_columns(error_share=pl.when(observed > 0).then(pl.col("predicted_min") / observed - 1))
        .sort(KEYS)
    )
    history = History(lost_before, cases, KEYS)
    for question, reality, mean in (
        (TIME_LOST, "observed_min", "baseline_min"),
        (KNOCK_ON, "knock_on_min", "baseline_knock_on_min"),
    ):
        outcome.scores += question.scores(
            cases.with_columns(history.of(reality), observed=reality, baseline=mean)
        )
    return outcome


def unvalidated(outcome: Outcome, why: str) -> Outcome:
    outcome.note("not possible", why)
    outcome.scores += TIME_LOST.unscored() + KNOCK_ON.unscored()
    return outcome
