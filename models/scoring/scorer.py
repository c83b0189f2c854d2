"""The scorer that all models share. `compare` gives a row of scores per day, and `scorecard` judges them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from knockon._models.outcome import Note
from knockon._models.scoring.verdicts import VERDICTS, verdict
from knockon._models.stats.intervals import ratio_of_days

# Widens the confidence interval of a skill. A model may gain a little on most days and lose much on a rare
# one, which a short test period lacks. With this allowance, the interval's lower end is valid for any number
# of days if the daily scores are no more skewed than an exponential distribution.
SKEW_ALLOWANCE = 3.5

LABELS = ["question", "model", "metric", "baseline"]
_SCORES = {"predicted": "value"} | {rival: f"{rival}_value" for rival in ("baseline", "history", "simpler")}
_DAY = {
    "service_date": pl.Date(),
    "n": pl.Int64(),
    **dict.fromkeys([*_SCORES.values(), "predicted", "observed"], pl.Float64()),
    "caveat": pl.String(),
    "unjudged": pl.Int64(),
}


def compare(
    frame: pl.DataFrame, *, question: str, model: str, metric: str, baseline: str, caveat: str | None = None
) -> pl.DataFrame:
    """Daily scores of a frame with `service_date`, `observed`, `predicted`, `baseline` and `history`.

    `history` comes from `models.scoring.history`; only the estimates can be validated without it. A model
    that extends another gives the other's prediction as `simpler`, and must beat that too.

    For the metrics brier, mse and mae, the scores are computed from those columns. For any other metric the
    frame must have them, as `value`, `baseline_value` and `history_value`.

    Rows without an observation are left out. So are the cases for which the model or a rival has no finite
    figure, and each day counts those as `unjudged`.
    """
    frame = frame.drop_nulls("observed").with_columns(pl.col("observed").cast(pl.Float64))
    if metric in ("brier", "mse", "mae"):
        power = 1 if metric == "mae" else 2
        frame = frame.with_columns(
            ((pl.col(guess) - pl.col("observed")).abs() ** power).alias(score)
            for guess, score in _SCORES.items()
            if guess in frame.columns
        )
    if frame.is_empty():
        return unscored(question=question, model=model, metric=metric, baseline=baseline)
    optional = [name for name in ("history_value", "simpler_value") if name in frame.columns]
    scores = pl.col("value", "baseline_value", "predicted", "observed", *optional).cast(pl.Float64)
    is_judged = pl.col("is_judged")
    days = (
        frame.select("service_date", scores, is_judged=pl.all_horizontal(scores.is_finite().fill_null(False)))
        .with_columns(pl.when(is_judged).then(scores))
        .group_by("service_date")
        .agg(scores.mean(), n=is_judged.sum(), unjudged=(~is_judged).sum())
        .sort("service_date")
    )
    return _labelled(days.with_columns(caveat=pl.lit(caveat)), question, model, metric, baseline)


def unjudged_notes(scores: Iterable[pl.DataFrame]) -> list[Note]:
    """One note for each model and question of which `compare` had to leave cases out."""
    texts = (
        f"{left_out:,} of {left_out + int(days['n'].sum()):,} cases of {days['question'][0]} are not "
        f"scored for the model {days['model'][0]}: it, a baseline or the record has no figure for them."
        for days in scores
        if (left_out := int(days["unjudged"].sum()))
    )
    return [Note("not possible", text) for text in dict.fromkeys(texts)]


def unscored(*, question: str, model: str, metric: str, baseline: str) -> pl.DataFrame:
    """Puts a model that the data cannot test on the scorecard, as `too little data`."""
    return _labelled(pl.DataFrame({"n": [0]}), question, model, metric, baseline)


def _labelled(days: pl.DataFrame, *labels: str) -> pl.DataFrame:
    return days.with_columns(**{name: None for name in _DAY if name not in days.columns}).select(
        *(pl.lit(label).alias(name) for name, label in zip(LABELS, labels, strict=True)),
        *(pl.col(name).cast(dtype) for name, dtype in _DAY.items()),
    )


def scorecard(days: pl.DataFrame, *, needs_history: bool = True) -> pl.DataFrame:
    """One row per question, model and metric. Coverage rows carry the verdict of the model's main score."""
    groups = days.sort(*LABELS, "service_date").partition_by(LABELS, as_dict=True, maintain_order=True)
    rows = [
        dict(zip(LABELS, labels, strict=True)) | _summary(group.filter(pl.col("n") > 0), labels[2])
        for labels, group in groups.items()
    ]
    main = {(row["question"], row["model"]): row for row in rows if not _is_coverage(row["metric"])}
    for row in rows:
        judged = main[row["question"], row["model"]] if _is_coverage(row["metric"]) else row
        row["verdict"], row["reason"] = verdict(judged, needs_history)
    return pl.DataFrame(rows, infer_schema_length=None).fill_nan(None).with_columns(is_best=_is_best())


def _is_coverage(metric: str) -> bool:
    return metric.startswith("coverage")


def _summary(days: pl.DataFrame, metric: str) -> dict[str, Any]:
    n = days["n"].to_numpy()
    value, baseline, history, simpler, predicted, observed = (
        n * days[name].to_numpy() for name in (*_SCORES.values(), "predicted", "observed")
    )

    def skill(over: np.ndarray) -> tuple[float, float, float]:
        share, low, high = ratio_of_days(value, over, SKEW_ALLOWANCE)
        return (np.nan,) * 3 if _is_coverage(metric) else (1 - share, 1 - high, min(1 - low, 1.0))

    no_is_rarer = metric == "brier" and 2 * observed.sum() > n.sum()
    judged = (n - predicted, n - observed) if no_is_rarer else (predicted, observed)
    score, low, high = ratio_of_days(value, n)
    with_intervals = {
        "value": (score, max(low, 0.0), high),
        "skill": skill(baseline),
        "skill_over_history": skill(history),
        "skill_over_simpler": skill(simpler),
        "ratio": ratio_of_days(predicted, observed),
        "judged_ratio": ratio_of_days(*judged),
    }
    means = {"baseline_value": baseline, "history_value": history, "simpler_value": simpler}
    means |= {"predicted": predicted, "observed": observed}
    row = {name: float(totals.sum() / n.sum()) if n.size else np.nan for name, totals in means.items()}
    for name, numbers in with_intervals.items():
        row |= dict(zip([name, f"{name}_low", f"{name}_high"], numbers, strict=True))
    return row | {"n": int(n.sum()), "days": days.height, "caveat": days["caveat"].first()}


def _is_best() -> pl.Expr:
    """Of a question's models, the one with the best verdict, and of those the one with the most skill."""
    skill = pl.coalesce("skill_over_history", "skill", -np.inf)
    rank = pl.col("verdict").cast(pl.Enum(VERDICTS)).to_physical()
    order = [pl.col("metric").str.starts_with("coverage"), rank, pl.col("n") == 0, -skill, pl.col("model")]
    row = pl.int_range(pl.len())
    return (row == row.sort_by(order).first()).over("question")
