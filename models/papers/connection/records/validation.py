"""The test period's connections: predicted beside observed, and the scores."""

import polars as pl

from knockon._models.delays.laws import DelayLaws
from knockon._models.outcome import Outcome
from knockon._models.papers.connection.records.prediction import PREDICTIONS, predict
from knockon._models.papers.connection.records.transfers import CONNECTION, Transfers
from knockon._models.papers.connection.theory.behaviour import is_first_feeder
from knockon._models.scoring.history import History
from knockon._models.scoring.scorer import compare

DEPARTURE_DELAY = "connecting train's departure delay (s)"

_OF_THE_PAST = [
    *[*CONNECTION, "departure", "line", "direction", "feeder_line", "feeder_direction", "starts"],
    *["does_not_wait", "slack_s", "needed_s", "ready_s", "delay_s", "made"],
]


def past_transfers(transfers: Transfers) -> pl.DataFrame:
    """What a prediction needs of the training period's connections."""
    return transfers.both().filter("in_training").select(_OF_THE_PAST)


def validate(past: pl.DataFrame, test: Transfers, train_laws: DelayLaws, outcome: Outcome) -> None:
    if past["made"].count() and test.planned.height:
        cases = test.both().hstack(predict(past, test.planned, train_laws))
    else:
        cases = test.both().clear().with_columns(pl.lit(0.0).alias(name) for name in PREDICTIONS)
    if (past.height or test.planned.height) and not cases["made"].count():
        outcome.note(
            "not possible",
            "Connections cannot be scored: that needs a feeder's actual arrival and the connecting "
            "train's actual departure, in both the training and the test period.",
        )

    departures = cases.filter(is_first_feeder).with_columns(
        feeders=cases["departure"].rle().struct.field("len"), observed_delay_s="delay_s"
    )
    when = ["service_date", "planned_departure"]
    outcome.tables["validation.connection_transfers"] = cases.select(
        *CONNECTION, *when, "made", "^p_.*$", transfer_min=pl.col("transfer_s") / 60
    )
    outcome.tables["validation.connection_departures"] = departures.select(
        "station", "connecting_train", *when, "feeders", "^.*_delay_s$"
    )
    made = _with_history(cases, past, "made", ["station", "feeder_train"])
    outcome.scores += _scores(made, "p_{}", question="connection made", metric="brier")
    past_departures = past[past.select(is_first_feeder).to_series().arg_true()]
    left = _with_history(departures, past_departures, "delay_s", ["station"])
    outcome.scores += _scores(left, "{}_delay_s", question=DEPARTURE_DELAY, metric="mse")


def _with_history(cases: pl.DataFrame, past: pl.DataFrame, observed: str, place: list[str]) -> pl.DataFrame:
    record = History(past, cases, place, "connecting_train").of(observed)
    return cases.with_columns(record, observed=observed)


def _scores(cases: pl.DataFrame, column: str, **labels: str) -> list[pl.DataFrame]:
    """Fitted waiting must also beat no waiting, or the delay laws alone would earn it its verdict."""
    fitted, never = column.format("fitted"), column.format("never")
    cases = cases.select(
        "service_date", "observed", "history", fitted, never, baseline=column.format("history")
    )
    models = {
        "fitted waiting": cases.with_columns(predicted=fitted, simpler=never),
        "no waiting": cases.with_columns(predicted=never),
    }
    return [compare(frame, model=model, baseline="history", **labels) for model, frame in models.items()]
