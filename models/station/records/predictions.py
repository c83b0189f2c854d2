"""The test period's arrivals: what the three models expected, and what happened."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.calls import LINE
from knockon._models.groups import in_order
from knockon._models.outcome import Outcome
from knockon._models.piles import Stack, taken
from knockon._models.scoring import compare, unscored
from knockon._models.station.options import Options
from knockon._models.station.records.observed import Observed
from knockon._models.station.records.pairs import pair_totals, planned_overlaps, worst_pairs
from knockon._models.station.records.planned import KIND, is_overlap, tally_conflicts
from knockon._models.station.records.stations import loss_predictions
from knockon._models.station.records.streams import STREAM, planned_trains
from knockon._models.stats.history import History
from knockon._models.study import Study
from knockon._models.summaries import Summaries
from knockon._models.timetable.forecast import Forecast, forecast
from knockon._models.timetable.plan import Total
from knockon._models.timetable.tally import Tally

MODELS = ("loss", "history", "timetable")
SCORE = {"question": "platform conflict", "metric": "brier", "baseline": "training mean"}
CALL = ["service_date", "run_id", "train_number", "planned_arrival"]
CHANCES = [f"p_{model}" for model in MODELS]
MARKS = ["platform_assumed", "planned_overlap"]


class Expectations(NamedTuple):
    """What some stations bring to the prediction."""

    past: pl.DataFrame
    """The training period's arrivals at which a conflict would show."""
    arrivals: pl.DataFrame
    """The test period's, with their `row` in the whole study and their `p_loss`."""
    seen: pl.DataFrame
    tally: Tally


class AllExpectations:
    """Those of all stations, gathered as they come."""

    def __init__(self) -> None:
        self.past, self.arrivals, self.seen, self.tally = Stack(), Stack(), Stack(), Total()

    def add(self, part: Expectations) -> None:
        self.past.add(part.past)
        self.arrivals.add(part.arrivals)
        self.seen.add(part.seen)
        self.tally.add(part.tally)


def expectations(
    study: Study,
    seen: Observed,
    timetable: pl.DataFrame,
    tracks: pl.DataFrame,
    options: Options,
    outcome: Outcome,
) -> Expectations:
    """`timetable` is both periods' calls with their planned stays, `position`, `slot` and `fold`."""
    row, trained = pl.col("row"), study.train.height
    past = seen.arrivals.filter(row < trained).drop_nulls("conflict")
    past = past.select(*LINE, "conflict", timetable["train_number"].gather(past["row"]))
    arrivals = seen.arrivals.filter(row.is_between(trained, timetable.height - 1))
    planned = timetable.select(*CALL, "position", stay_s=pl.col("end") - pl.col("start"))[arrivals["row"]]
    holder_stock = pl.lit(timetable["stock"]).gather(
        pl.when(pl.col("holder") < timetable.height).then("holder")
    )
    arrivals = arrivals.hstack(planned).select(
        *STREAM, *CALL, "conflict", "platform_assumed", "stay_s", row="position", holder_stock=holder_stock
    )
    trains = planned_trains(timetable.slice(trained), seen.train, study.rules.clearance_s)
    losses = loss_predictions(study, trains, tracks, options, outcome)
    arrivals = arrivals.join(losses, on=STREAM, how="left", maintain_order="left")
    return Expectations(past, arrivals, *tally_conflicts(timetable, seen.train, study.rules))


def predict(
    slots: pl.DataFrame,
    slot: NDArray[np.uint32],
    trained: int,
    parts: AllExpectations,
    options: Options,
    summaries: Summaries,
    outcome: Outcome,
) -> None:
    """Add `validation.arrivals`, `validation.stations`, the pairs and the scores."""
    past, arrivals, seen = parts.past.whole(), parts.arrivals.whole(), parts.seen.whole()
    if arrivals.is_empty():
        outcome.note("not possible", "No conflicts to predict: the test period has no arrival at a platform.")
        outcome.scores += no_scores()
        return

    arrivals = taken(arrivals, in_order(arrivals["row"]))
    history = History(past, arrivals)
    arrivals = arrivals.with_columns(
        history.of("conflict"), p_history=history.of("conflict", options.history_prior)
    )
    del history
    expected = forecast(
        slots.with_columns(is_departure=False),
        slot[trained:],
        trained,
        seen,
        parts.tally.close(),
        [KIND],
        summaries,
    )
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
        outcome.scores.append(compare(cases.drop_nulls("predicted"), model=model, **SCORE))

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
