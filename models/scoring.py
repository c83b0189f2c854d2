"""The one scorer. `compare` reduces predictions to a row per day, and `scorecard` judges those."""

from typing import Any

import numpy as np
import polars as pl

TOLERANCE = 0.2  # A model whose mean is further than this share from reality would mislead a planner.
FEWEST_DAYS = 2  # Intervals come from resampling days, which takes at least two.
FEWEST_PREDICTIONS, FEWEST_EVENTS = 30, 10  # With fewer cases, or rarer outcomes, chance decides the score.
RESAMPLES = 2000  # Leaves 50 beyond each end of a 95% interval.

LABELS = ["question", "model", "metric", "baseline"]
_DAY = {
    "service_date": pl.Date(),
    "n": pl.Int64(),
    **dict.fromkeys(["value", "baseline_value", "predicted", "observed"], pl.Float64()),
}


def compare(frame: pl.DataFrame, *, question: str, model: str, metric: str, baseline: str) -> pl.DataFrame:
    """Daily scores of a frame with `service_date`, `observed`, `predicted` and `baseline`.

    For brier, mse and mae the scores follow from those columns. For any other metric the frame
    brings them, as `value` and `baseline_value`. Rows without an observation are left out.
    """
    frame = frame.drop_nulls("observed").with_columns(pl.col("observed").cast(pl.Float64))
    if metric in ("brier", "mse", "mae"):
        power = 1 if metric == "mae" else 2
        frame = frame.with_columns(
            value=(pl.col("predicted") - pl.col("observed")).abs() ** power,
            baseline_value=(pl.col("baseline") - pl.col("observed")).abs() ** power,
        )
    if frame.is_empty():
        return unscored(question=question, model=model, metric=metric, baseline=baseline)
    scores = pl.col("value", "baseline_value", "predicted", "observed").cast(pl.Float64)
    if not all(frame.select(scores.is_finite().fill_null(False).all()).row(0)):
        raise ValueError(f"{model} or its baseline has no finite prediction for some cases of {question}")
    days = frame.group_by("service_date").agg(pl.len().alias("n"), scores.mean()).sort("service_date")
    return _labelled(days, question, model, metric, baseline)


def unscored(*, question: str, model: str, metric: str, baseline: str) -> pl.DataFrame:
    """Puts a model that the data cannot test on the scorecard, as `too little data`."""
    nothing = pl.DataFrame([dict.fromkeys(_DAY) | {"n": 0}], schema=_DAY)
    return _labelled(nothing, question, model, metric, baseline)


def _labelled(days: pl.DataFrame, *labels: str) -> pl.DataFrame:
    return days.select(
        *(pl.lit(label).alias(name) for name, label in zip(LABELS, labels, strict=True)),
        *(pl.col(name).cast(dtype) for name, dtype in _DAY.items()),
    )


def scorecard(days: pl.DataFrame, seed: int) -> pl.DataFrame:
    """One row per question, model and metric. Coverage rows carry the verdict of the model's main score."""
    groups = days.sort(*LABELS, "service_date").partition_by(LABELS, as_dict=True, maintain_order=True)
    rows = [
        dict(zip(LABELS, labels, strict=True)) | _summary(group.filter(pl.col("n") > 0), seed)
        for labels, group in groups.items()
    ]
    verdicts = {(row["question"], row["model"]): _verdict(row) for row in rows if not _is_coverage(row)}
    for row in rows:
        if _is_coverage(row):
            row |= dict.fromkeys(["skill", "skill_low", "skill_high"])
            row["verdict"], row["reason"] = verdicts[row["question"], row["model"]]
        else:
            row["verdict"], row["reason"] = _verdict(row)
    return pl.DataFrame(rows, infer_schema_length=None).fill_nan(None)


def _is_coverage(row: dict[str, Any]) -> bool:
    return str(row["metric"]).startswith("coverage")


def _summary(days: pl.DataFrame, seed: int) -> dict[str, Any]:
    """Pooled scores. Row 0 of the weights is the test period itself; the others resample its days."""
    n, count = days["n"].to_numpy(), days.height
    weights = np.ones((1, count))
    if count >= FEWEST_DAYS:
        resampled = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), RESAMPLES)
        weights = np.vstack([weights, resampled])
    with np.errstate(divide="ignore", invalid="ignore"):
        value, baseline, predicted, observed = (
            weights @ (n * days[name].to_numpy()) / (weights @ n)
            for name in ("value", "baseline_value", "predicted", "observed")
        )
        skill = np.where(value == baseline, 0, 1 - value / baseline)
        ratio = np.where(predicted == observed, 1, predicted / observed)
    row = {"baseline_value": baseline[0], "predicted": predicted[0], "observed": observed[0]}
    for name, draws in (("value", value), ("skill", skill), ("ratio", ratio)):
        ends = np.quantile(draws[1:], [0.025, 0.975], method="nearest") if len(draws) > 1 else [np.nan] * 2
        row |= dict(zip([name, f"{name}_low", f"{name}_high"], [draws[0], *ends], strict=True))
    finite = {name: float(number) if np.isfinite(number) else np.nan for name, number in row.items()}
    return finite | {"n": int(n.sum()), "days": count}


def _verdict(row: dict[str, Any]) -> tuple[str, str]:
    n, observed = row["n"], row["observed"]
    if n == 0:
        return "too little data", "nothing to compare with; see validation.notes"
    if n < FEWEST_PREDICTIONS or row["days"] < FEWEST_DAYS:
        return "too little data", f"{n} cases on {row['days']} test day(s)"
    if row["metric"] == "brier" and (rarer := round(n * min(observed, 1 - observed))) < FEWEST_EVENTS:
        return "too little data", f"the rarer outcome occurred {rarer} times in {n} cases"
    if not abs(row["ratio"] - 1) <= TOLERANCE:
        verb = "overestimates" if row["predicted"] > observed else "underestimates"
        return "rejected", f"{verb}: predicts {row['predicted']:.3g} where {observed:.3g} was observed"
    if row["skill_low"] > 0:
        margin = " by under 1%" if row["skill"] < 0.01 else ""
        return "validated", f"beats the baseline{margin}, and its mean is within {TOLERANCE:.0%} of reality"
    if row["skill"] < 0 and not row["skill_high"] >= 0:
        return "no better than baseline", "loses to the baseline"
    return "no better than baseline", "cannot be told from the baseline"
