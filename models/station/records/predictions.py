"""The test period's arrivals: what the three models expected, and what happened."""

import polars as pl

from knockon._models.outcome import Outcome
from knockon._models.scoring import compare, unscored
from knockon._models.station.options import Options
from knockon._models.station.records.observed import Observed
from knockon._models.station.records.pairs import pair_totals, planned_overlaps, worst_pairs
from knockon._models.station.records.planned import KIND, forecast_conflicts, is_overlap
from knockon._models.station.records.stations import loss_predictions
from knockon._models.station.records.streams import STREAM, planned_trains
from knockon._models.stats.history import history
from knockon._models.study import Study
from knockon._models.timetable.forecast import Forecast

MODELS = ("loss", "history", "timetable")
SCORE = {"question": "platform conflict", "metric": "brier", "baseline": "training mean"}
CALL = ["service_date", "run_id", "train_number", "planned_arrival"]
CHANCES = [f"p_{model}" for model in MODELS]
MARKS = ["platform_assumed", "planned_overlap"]


def predict(
    study: Study,
    seen: Observed,
    timetable: pl.DataFrame,
    tracks: pl.DataFrame,
    options: Options,
    outcome: Outcome,
) -> None:
    """Add `validation.arrivals`, `validation.stations`, the pairs and the scores.

    `timetable` is both periods' calls with their planned stays.
    """
    past = seen.arrivals.head(int((seen.arrivals["row"] < study.train.height).sum()))
    arrivals = seen.arrivals.slice(past.height).filter(pl.col("row") < timetable.height)
    if arrivals.is_empty():
        outcome.note("not possible", "No conflicts to predict: the test period has no arrival at a platform.")
        outcome.scores += no_scores()
        return

    past, arrivals = (part.hstack(timetable.select(CALL)[part["row"]]) for part in (past, arrivals))
    past = past.drop_nulls("conflict")
    expected = forecast_conflicts(timetable, seen.train, study.rules)
    trains = planned_trains(timetable.slice(study.train.height), seen.train, study.rules.clearance_s)
    arrivals = (
        _with_forecast(arrivals, expected, timetable)
        .with_columns(
            history(past, "conflict", arrivals),
            p_history=history(past, "conflict", arrivals, prior=options.history_prior),
        )
        .join(
            loss_predictions(study, trains, tracks, options, outcome),
            on=STREAM,
            how="left",
            maintain_order="left",
        )
    )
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
        outcome.scores.append(compare(cases.drop_nulls("predicted"), model=model, **SCORE))

    if past.is_empty():
        text = "The training period has no actual times, so p_timetable takes every train to be on time."
        outcome.note("assumed", text)
    if unknown := arrivals["conflict"].null_count():
        text = f"{unknown} of {arrivals.height} test arrivals are predicted but not scored: "
        outcome.note("not possible", text + "no train was measured at their station around that time.")


def no_scores() -> list[pl.DataFrame]:
    return [unscored(model=model, **SCORE) for model in MODELS]


def _with_forecast(arrivals: pl.DataFrame, expected: Forecast, timetable: pl.DataFrame) -> pl.DataFrame:
    row = arrivals["row"]
    planned_holder = pl.when(pl.col("holder") < timetable.height).then("holder")
    paired, unpaired = expected.by_row(KIND)
    overlaps = expected.meetings.join(expected.plan.pairs.filter(is_overlap), on="pair", how="semi")
    return arrivals.with_columns(
        p_timetable=(paired + unpaired).clip(0, 1)[row.to_numpy() - expected.first_row],
        planned_overlap=row.is_in(overlaps["row"].implode()),
        holder_stock=pl.lit(timetable["stock"]).gather(planned_holder),
        stay_s=(timetable["end"] - timetable["start"]).gather(row),
    )


def _per_station(arrivals: pl.DataFrame) -> pl.DataFrame:
    expected = {model: pl.col(f"p_{model}").sum().round(6) for model in MODELS}
    checked = arrivals.drop_nulls("conflict").group_by("station")
    return checked.agg(arrivals=pl.len(), observed=pl.col("conflict").sum(), **expected).sort("station")
