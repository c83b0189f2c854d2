"""Predicted waits beside the time that the test period's trains lost."""

from typing import Any

import polars as pl

from knockon._models.outcome import Outcome
from knockon._models.scoring import compare, unscored
from knockon._models.stats.history import history

KEYS = ["station", "approach"]
LABELS = {"question": "time lost at a junction (min)", "metric": "mse", "baseline": "training mean"}
SUPPLEMENT = "mostly timetable supplement"
MODELS = {"chain": "predicted_min", "simulation": "simulated_min"}


def validate(
    outcome: Outcome, predictions: list[dict[str, Any]], lost_before: pl.DataFrame, lost: pl.DataFrame
) -> Outcome:
    """Each train is predicted by its approach's mean wait, and by that approach's mean in training."""
    if not predictions:
        return unvalidated(outcome, "Junctions are not scored: none has a prediction for a test period.")
    # Sorted, so that the last digit of a mean does not depend on how Polars splits the work.
    baseline = lost_before.group_by(KEYS).agg(baseline_min=pl.col("observed_min").sort().mean())
    cases = lost.join(pl.DataFrame(predictions), on=KEYS, maintain_order="left").join(
        baseline, on=KEYS, maintain_order="left"
    )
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
    record = history(lost_before, "observed_min", cases, place=KEYS)
    for model, column in MODELS.items():
        frame = cases.select(
            "service_date", record, observed=observed, predicted=column, baseline="baseline_min"
        )
        outcome.scores.append(compare(frame, model=model, caveat=SUPPLEMENT, **LABELS))
    return outcome


def unvalidated(outcome: Outcome, why: str) -> Outcome:
    outcome.note("not possible", why)
    outcome.scores += [unscored(model=model, **LABELS) for model in MODELS]
    return outcome
