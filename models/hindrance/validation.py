"""Scoring the predicted hindrances against those found in the test period, overall and for each kind."""

import numpy as np
import polars as pl

from knockon._models.hindrance.pairs import hindrance_pairs
from knockon._models.hindrance.predict.expected import PredictedStudy, held_events
from knockon._models.outcome import Outcome
from knockon._models.railway.events import with_departures
from knockon._models.railway.uses import KINDS
from knockon._models.records.calls import LINE
from knockon._models.scoring.history import History
from knockon._models.scoring.scorer import compare, unscored

# Each scorecard question and its metric, keyed by the column that holds its outcome.
QUESTIONS = {
    "any": ("hindrance", "brier"),
    **{kind: (f"hindrance: {kind}", "brier") for kind in KINDS},
    "minutes": ("knock-on at a call (min)", "mse"),
}


def validate(study: PredictedStudy, outcome: Outcome) -> None:
    """Add `results.hindrance_pairs` and the scores."""
    if study.test.is_empty():
        outcome.note("not possible", "No hindrances to predict: there is no test period.")
        outcome.scores += [unscored(**_labels(name)) for name in QUESTIONS]
        return
    held = held_events(study.calls, study.knock_on)
    outcome.tables["results.hindrance_pairs"] = hindrance_pairs(study, held)

    calls = _answered(study, held)
    past = calls[calls["is_case"].head(study.train.height).arg_true()]
    cases = calls.slice(study.train.height, study.test.height)
    cases, predicted = cases.filter("is_case"), _predicted(study).filter(cases["is_case"])
    if past.is_empty():
        outcome.note(
            "assumed", "The training period has no actual times, so every train is taken to be on time."
        )
    if cases.is_empty():
        outcome.note(
            "not possible", "Hindrances are predicted but not scored: no test call has an actual time."
        )
    history = History(past, cases)
    for name in QUESTIONS:
        if name == "minutes" and not past["any"].any():
            outcome.note("not possible", "Knock-on minutes are not scored: training shows no hindrance.")
            outcome.scores.append(unscored(**_labels(name)))
            continue
        frame = cases.select(
            "service_date",
            history.of(name),
            observed=name,
            predicted=predicted[name],
            baseline=past[name].sum() / max(past.height, 1),
        )
        outcome.scores.append(compare(frame, **_labels(name)))


def _labels(name: str) -> dict[str, str]:
    question, metric = QUESTIONS[name]
    return {"question": question, "model": "timetable", "metric": metric, "baseline": "training mean"}


def _answered(study: PredictedStudy, held: pl.DataFrame) -> pl.DataFrame:
    """Each call with its observed outcome for every question.

    `is_case` marks the calls that are analysed and have a record in which a hindrance could show.
    """

    calls = study.calls

    def per_call(events: pl.Series, weights: pl.Series | None = None) -> np.ndarray:
        return np.bincount(study.knock_on.record["call"].gather(events), weights, calls.height)

    keys = calls.select("service_date", *LINE, "train_number")
    return keys.with_columns(
        **{kind: per_call(held.filter(kind=kind)["row"]) > 0 for kind in KINDS},
        any=per_call(held["row"]) > 0,
        minutes=per_call(held["row"], held["lost_s"]) / 60,
        is_case=study.knock_on.checked_calls() & calls["analysed"].to_numpy(),
    )


def _predicted(study: PredictedStudy) -> pl.DataFrame:
    """Each test call's prediction for every question.

    Hindrances at its arrival and its departure, and those of different kinds, are taken to be independent.
    """

    arrival = study.knock_on.first_event[study.train.height :][: study.test.height]
    own = with_departures(arrival - study.prediction.first_event)

    def by_call_and_side(events: pl.DataFrame) -> np.ndarray:
        return events[own].to_numpy(order="c").astype(float).reshape(-1, 2, len(KINDS))

    spared = (1 - by_call_and_side(study.prediction.chances)).prod(axis=1)
    minutes = by_call_and_side(study.prediction.seconds).sum(axis=(1, 2)) / 60
    by_kind = pl.DataFrame(1 - spared, schema=KINDS, orient="row")
    return by_kind.with_columns(any=1 - spared.prod(axis=1), minutes=minutes)
