"""The test period's arrivals: what the three models expected, and what happened."""

from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.hindrance.predict.regression.forecast import Forecast, forecast
from knockon._models.hindrance.predict.regression.slots import slots_of
from knockon._models.hindrance.predict.regression.tally import Tally, merged
from knockon._models.outcome import Outcome
from knockon._models.papers.station.options import Options
from knockon._models.papers.station.records.observed import later_arrivals
from knockon._models.papers.station.records.pairs import pair_totals, planned_overlaps, worst_pairs
from knockon._models.papers.station.records.planned import KIND, is_overlap, tally_later, with_planned_stays
from knockon._models.papers.station.records.predictor import Predictor
from knockon._models.papers.station.records.streams import STREAM
from knockon._models.railway.platforms import platform_tracks
from knockon._models.records.batches import by_stations
from knockon._models.records.calls import as_planned
from knockon._models.records.turns import PastTurns
from knockon._models.scoring.history import History
from knockon._models.scoring.scorer import compare, unscored
from knockon._models.stats.groups import in_order, stacked
from knockon._models.study import Study

MODELS = ("loss", "history", "timetable")
SCORE = {"question": "platform conflict", "metric": "brier", "baseline": "training mean"}
CALL = ["service_date", "run_id", "train_number", "planned_arrival"]
CHANCES = [f"p_{model}" for model in MODELS]
MARKS = ["platform_assumed", "planned_overlap"]


def _test_arrivals(
    study: Study,
    position: NDArray[np.uint32],
    slot: NDArray[np.uint32],
    turns: PastTurns,
    tracks: pl.DataFrame,
) -> tuple[pl.DataFrame, Tally]:
    """For a batch of stations: the arrivals with their `row` in the study, and their planned meetings."""
    timetable = with_planned_stays(as_planned(study.calls), turns, study.rules)
    position = position[: timetable.height]
    timetable = timetable.with_columns(position=position, slot=slot[position])
    arrivals = later_arrivals(study).filter(pl.col("row") < timetable.height)
    planned = timetable.select(*CALL, "position", stay_s=pl.col("end") - pl.col("start"))[arrivals["row"]]
    holder_stock = pl.lit(timetable["stock"]).gather(
        pl.when(pl.col("holder") < timetable.height).then("holder")
    )
    arrivals = arrivals.hstack(planned).select(
        *STREAM, *CALL, "conflict", "platform_assumed", "stay_s", row="position", holder_stock=holder_stock
    )
    return arrivals, tally_later(timetable, study.train.height, tracks, study.rules)


def predict(study: Study, predictor: Predictor, options: Options, outcome: Outcome) -> None:
    """Add `validation.arrivals`, `validation.stations`, the pairs and the scores."""
    timetable, first, trained = as_planned(study.calls), study.eve_of_test, study.train.height
    (slots, slot), tracks, past = slots_of(timetable), platform_tracks(timetable), predictor.arrivals
    batches = [
        _test_arrivals(replace(study, calls=calls), rows + first, slot, predictor.turns, tracks)
        for rows, calls in by_stations(study.calls.slice(first))
    ]
    arrivals = stacked(found for found, _ in batches)
    if arrivals.is_empty():
        outcome.note("not possible", "No conflicts to predict: the test period has no arrival at a platform.")
        outcome.scores += no_scores()
        return
    arrivals = arrivals[in_order(arrivals["row"])]
    arrivals = arrivals.join(predictor.losses, on=STREAM, how="left", maintain_order="left")
    history = History(past, arrivals)
    arrivals = arrivals.with_columns(
        history.of("conflict"), p_history=history.of("conflict", options.history_prior)
    )
    slots, later = slots.with_columns(is_departure=False), merged(*(tally for _, tally in batches))
    expected = forecast(slots, slot[trained:], trained, predictor.seen, predictor.calibration, later, [KIND])
    arrivals = _with_forecast(arrivals, expected)
    pairs = pair_totals(expected, arrivals)
    outcome.tables |= {
        "validation.arrivals": arrivals.select(*STREAM, *CALL, "conflict", *CHANCES, *MARKS),
        "validation.stations": _per_station(arrivals),
        "results.station_pairs": worst_pairs(pairs, options.pairs_per_station),
        "results.station_overlaps": planned_overlaps(pairs),
    }
    mean = past["conflict"].sum() / max(past.height, 1)
    for model in MODELS:
        cases = arrivals.select(
            "service_date", "history", observed="conflict", predicted=f"p_{model}", baseline=mean
        )
        outcome.scores.append(compare(cases, model=model, **SCORE))

    if past.is_empty():
        text = "The training period has no actual times, so p_timetable takes every train to be on time."
        outcome.note("assumed", text)
    if unknown := arrivals["conflict"].null_count():
        text = f"{unknown} of {arrivals.height} test arrivals are predicted but not scored: "
        outcome.note("not possible", text + "no train was measured at their station around that time.")


def no_scores() -> list[pl.DataFrame]:
    return [unscored(model=model, **SCORE) for model in MODELS]


def _with_forecast(arrivals: pl.DataFrame, expected: Forecast) -> pl.DataFrame:
    row, (paired, unpaired) = arrivals["row"], expected.by_row(KIND)
    overlaps = expected.meetings.join(expected.plan.pairs.filter(is_overlap), on="pair", how="semi")
    return arrivals.with_columns(
        p_timetable=(paired + unpaired).clip(0, 1)[row.to_numpy() - expected.first_row],
        planned_overlap=row.is_in(overlaps["row"].implode()),
    )


def _per_station(arrivals: pl.DataFrame) -> pl.DataFrame:
    expected = {model: pl.col(f"p_{model}").sum().round(6) for model in MODELS}
    checked = arrivals.drop_nulls("conflict").group_by("station")
    return checked.agg(arrivals=pl.len(), observed=pl.col("conflict").sum(), **expected).sort("station")
