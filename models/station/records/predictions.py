"""The test period's arrivals: what the three models expected, and what happened."""

import polars as pl

from knockon._models.calls import LINE, as_planned
from knockon._models.outcome import Outcome
from knockon._models.scoring import compare, unscored
from knockon._models.station.options import Options
from knockon._models.station.records.observed import Observed
from knockon._models.station.records.stations import loss_predictions
from knockon._models.station.records.streams import STREAM
from knockon._models.station.timetable.forecast import forecast
from knockon._models.station.timetable.pairs import worst_pairs
from knockon._models.stats.shrinkage import shrunk_means
from knockon._models.study import Study

MODELS = ("loss", "history", "timetable")
SCORE = {"question": "platform conflict", "metric": "brier", "baseline": "training mean"}
CALL = ["service_date", "run_id", "train_number", "planned_arrival"]
CHANCES = [f"p_{model}" for model in MODELS]


def predict(study: Study, seen: Observed, tracks: pl.DataFrame, options: Options, outcome: Outcome) -> None:
    """Add `validation.arrivals`, `validation.stations`, `results.station_pairs` and the scores."""
    past = seen.arrivals.head(int((seen.arrivals["row"] < study.train.height).sum()))
    arrivals = seen.arrivals.slice(past.height)
    if arrivals.is_empty():
        outcome.note("not possible", "No conflicts to predict: the test period has no arrival at a platform.")
        outcome.scores += no_scores()
        return

    expected = forecast(seen.train, as_planned(study.calls), study.rules)
    past = past.select(*LINE, "conflict").drop_nulls("conflict")
    conflicts = past["conflict"].to_numpy()
    history = shrunk_means(past, conflicts, arrivals, [["station"], LINE], options.history_prior)
    arrivals = (
        arrivals.with_columns(p_history=history)
        .hstack(study.calls.select(CALL)[arrivals["row"]])
        .join(loss_predictions(study, tracks, options, outcome), on=STREAM, how="left", maintain_order="left")
        .join(expected.arrivals, on="row", how="left", maintain_order="left")
    )
    outcome.tables |= {
        "validation.arrivals": arrivals.select(*LINE, *CALL, "platform", "conflict", *CHANCES),
        "validation.stations": _per_station(arrivals),
        "results.station_pairs": worst_pairs(expected, arrivals, study.rules, options.pairs_per_station),
    }
    mean = conflicts.sum() / max(past.height, 1)
    for model in MODELS:
        cases = arrivals.select("service_date", observed="conflict", predicted=f"p_{model}", baseline=mean)
        outcome.scores.append(compare(cases.drop_nulls("predicted"), model=model, **SCORE))

    if past.is_empty():
        text = "The training period has no actual times, so p_timetable takes every train to be on time."
        outcome.note("assumed", text)
    if unknown := arrivals["conflict"].null_count():
        text = f"{unknown} of {arrivals.height} test arrivals are predicted but not scored: "
        outcome.note("not possible", text + "no train was measured at their station around that time.")


def no_scores() -> list[pl.DataFrame]:
    return [unscored(model=model, **SCORE) for model in MODELS]


def _per_station(arrivals: pl.DataFrame) -> pl.DataFrame:
    expected = {model: pl.col(f"p_{model}").sum().round(6) for model in MODELS}
    checked = arrivals.drop_nulls("conflict").group_by("station")
    return checked.agg(arrivals=pl.len(), observed=pl.col("conflict").sum(), **expected).sort("station")
