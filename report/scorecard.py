"""The scorecard with one row per question."""

import re
from typing import Any, NamedTuple

from knockon._report.datasets import Data

Score = dict[str, Any]

# From best to worst.
_OPENINGS = {
    "validated": "Holds",
    "no better than baseline": "No better than the baseline",
    "rejected": "Rejected",
    "too little data": "Too little data",
}


class Question(NamedTuple):
    key: str
    title: str
    verdict: str
    """Of its best model."""
    summary: str
    caveat: str


def questions(data: Data) -> list[Question]:
    by_question: dict[str, list[Score]] = {}
    for score in data["verdicts"].records:
        by_question.setdefault(score["question"], []).append(score)
    return [_question(key, scores) for key, scores in by_question.items()]


def _question(key: str, scores: list[Score]) -> Question:
    models = {
        verdict: [_with_evidence(score) for score in scores if score["verdict"] == verdict]
        for verdict in _OPENINGS
    }
    given = {verdict: names for verdict, names in models.items() if names}
    summary = " ".join(f"{_OPENINGS[verdict]}: {', '.join(names)}." for verdict, names in given.items())
    title = re.sub(r" \((s|min)\)", "", key)
    first = scores[0]
    return Question(key, title[0].upper() + title[1:], next(iter(given)), summary, first["caveat"] or "")


def _with_evidence(score: Score) -> str:
    if score["verdict"] == "validated":
        skills = [(score["skill_over_history"], "history"), (score["skill"], "the baseline")]
        skill, rival = min(found for found in skills if found[0] is not None)
        return f"{score['model']} ({skill:.1%} less error than {rival})"
    if score["verdict"] == "rejected" and score["ratio"] is not None:
        return f"{score['model']} ({score['ratio']:.2g} times the observed)"
    return str(score["model"])


def verdict_on(data: Data, key: str) -> str | None:
    return next((question.verdict for question in questions(data) if question.key == key), None)
