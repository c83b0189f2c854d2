"""The rules that turn a model's scores into a verdict."""

from collections.abc import Mapping
from math import isnan
from typing import Any

VERDICTS = VALIDATED, NO_BETTER, REJECTED, TOO_LITTLE = (
    "validated",
    "no better than baseline",
    "rejected",
    "too little data",
)
"""The verdicts, from best to worst."""

TOLERANCE = 0.2  # A model whose mean is further than this share from reality would mislead a planner.
LEAST_SKILL = 0.01  # A smaller gain over history is not worth a model, however certain it is.
FEWEST_DAYS = 3  # Two days say next to nothing of how much days differ.
FEWEST_DAYS_FOR_A_DRAW = 5  # With fewer, the intervals are so wide that even a good model may not stand out.
LOWEST_SKILL_FOR_A_DRAW = -1  # An interval that allows twice the rival's error shows no draw either.
FEWEST_PREDICTIONS, FEWEST_EVENTS = 30, 10  # With fewer cases, or rarer outcomes, chance decides the score.

Score = Mapping[str, Any]
"""A row of the scorecard, with NaN for what is unknown."""


def verdict(score: Score, needs_history: bool) -> tuple[str, str]:
    """The verdict and its reason."""
    if lack := _lack_of_data(score):
        return TOO_LITTLE, lack
    if not abs(score["judged_ratio"] - 1) <= TOLERANCE:
        return REJECTED, _bias(score)
    if needs_history and isnan(score["history_value"]):
        return TOO_LITTLE, "was not compared with history"
    if needs_history and score["value"] == score["history_value"]:
        return NO_BETTER, "predicts the same as history"
    return _against_rivals(score, needs_history)


def _against_rivals(score: Score, needs_history: bool) -> tuple[str, str]:
    rivals = {"skill": "history" if score["baseline"] == "history" else "the baseline"}
    if needs_history:
        rivals["skill_over_history"] = "history"
    if not isnan(score["simpler_value"]):
        rivals["skill_over_simpler"] = "the simpler model"
    for skill, rival in rivals.items():
        if score[f"{skill}_high"] < 0:
            return NO_BETTER, f"loses to {rival}"
    is_narrow = all(score[f"{skill}_low"] > LOWEST_SKILL_FOR_A_DRAW for skill in rivals)
    for skill, rival in rivals.items():
        if not score[f"{skill}_low"] > 0:
            if score["days"] < FEWEST_DAYS_FOR_A_DRAW or not is_narrow:
                return TOO_LITTLE, f"{score['days']} test days cannot tell it from {rival}"
            return NO_BETTER, f"cannot be told from {rival}"
    if any(score[skill] < LEAST_SKILL for skill, rival in rivals.items() if rival == "history"):
        return NO_BETTER, f"beats history by under {LEAST_SKILL:.0%}"
    beaten = " and ".join(dict.fromkeys(rivals.values()))
    margin = " by under 1%" if not needs_history and score["skill"] < LEAST_SKILL else ""
    return VALIDATED, f"beats {beaten}{margin}, and its mean is within {TOLERANCE:.0%} of reality"


def _lack_of_data(score: Score) -> str | None:
    n, observed = score["n"], score["observed"]
    if n == 0:
        return "nothing to compare with; see validation.notes"
    if n < FEWEST_PREDICTIONS or score["days"] < FEWEST_DAYS:
        return f"{n} cases on {score['days']} test day(s)"
    if score["metric"] == "brier" and (rarer := round(n * min(observed, 1 - observed))) < FEWEST_EVENTS:
        return f"the rarer outcome occurred {rarer} times in {n} cases"
    return None


def _bias(score: Score) -> str:
    predicted, observed, what = score["predicted"], score["observed"], ""
    if score["metric"] == "brier" and observed > 0.5:
        predicted, observed, what = 1 - predicted, 1 - observed, " the chance that it fails"
    verb = "overestimates" if predicted > observed else "underestimates"
    return f"{verb}{what}: predicts {predicted:.3g} where {observed:.3g} was observed"
