"""The test period's connections: predicted beside observed, and the scores."""

import polars as pl

from knockon._models.connection.records.prediction import PREDICTIONS, predict
from knockon._models.connection.records.transfers import CONNECTION, Transfers
from knockon._models.outcome import Outcome
from knockon._models.scoring import compare
from knockon._models.study import Study

MODELS = {"fitted": "fitted waiting", "never": "no waiting"}


def validate(study: Study, transfers: Transfers, outcome: Outcome) -> None:
    past, test = transfers.filter(pl.col("in_training")).both(), transfers.filter(pl.col("in_test"))
    if past["made"].count() and test.planned.height:
        cases = test.both().hstack(predict(past, test.planned, study.train_laws))
    else:
        cases = test.both().clear().with_columns(pl.lit(0.0).alias(name) for name in PREDICTIONS)
    if transfers.planned.height and not cases["made"].count():
        outcome.note(
            "not possible",
            "Connections cannot be scored: that needs a feeder's actual arrival and the connecting "
            "train's actual departure, in both the training and the test period.",
        )

    departures = cases.with_columns(feeders=pl.len().over("departure"), observed_delay_s="delay_s")
    departures = departures.filter(pl.col("departure").is_first_distinct())
    when = ["service_date", "planned_departure"]
    outcome.tables["validation.connection_transfers"] = cases.select(
        *CONNECTION, *when, "made", "^p_.*$", transfer_min=pl.col("transfer_s") / 60
    )
    outcome.tables["validation.connection_departures"] = departures.select(
        "station", "connecting_train", *when, "feeders", "^.*_delay_s$"
    )
    for question, metric, frame, observed, column in (
        ("connection made", "brier", cases, "made", "p_{}"),
        ("connecting train's departure delay (s)", "mse", departures, "delay_s", "{}_delay_s"),
    ):
        frame = frame.with_columns(observed=observed, baseline=column.format("history"))
        for key, model in MODELS.items():
            scored = frame.select("service_date", "observed", "baseline", predicted=column.format(key))
            score = compare(scored, question=question, model=model, metric=metric, baseline="history")
            outcome.scores.append(score)
