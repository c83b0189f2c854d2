"""Waiting as it really was, beside the models' predictions."""

import polars as pl

from knockon._models.hindrance.stretches import SUPPLEMENT, Question
from knockon._models.railway.free_running import from_like_trains
from knockon._models.railway.passages import has_arrival
from knockon._models.scoring.history import History
from knockon._models.stats.groups import first_rows

MODELS = {"exponential": "predicted_min", "corrected": "corrected_min"}
BASELINE = "training mean"
WAITING = Question("corridor waiting (min)", MODELS, SUPPLEMENT)
KNOCK_ON = Question("knock-on along a corridor (min)", MODELS | {"timetable": "expected_knock_on_min"})

_WAITS = [*MODELS.values(), "baseline_min", "observed_min", "supplement_min", "delay_min"]
_WAITS += ["knock_on_min", "expected_knock_on_min", "baseline_knock_on_min"]


def observed_waits(rows: pl.DataFrame) -> pl.DataFrame:
    """Actual minus free running time, from a trip's first call in the corridor to each later one.

    Only recorded times count: none that is interpolated, and no trip whose free time was not measured.
    """
    calls = rows.filter(~pl.col("interpolated"))
    trip = calls["trip"].rle_id().to_numpy()
    entry = first_rows(trip)[trip]

    def at_entry(column: str) -> pl.Expr:
        return pl.lit(calls[column].gather(entry))

    free, planned, actual = (
        (pl.col(f"{kind}reaches") - at_entry(f"{kind}leaves")) / 60 for kind in ("free_", "planned_", "")
    )
    is_measured = (
        (pl.col("unmeasured_reaching") == at_entry("unmeasured_leaving"))
        & ~pl.col("cancelled")
        & (actual >= 0)
    )
    return (
        calls.select(
            *["service_date", "line", "direction", "train_number", "position", "station"],
            entry=at_entry("position"),
            from_station=at_entry("station"),
            first_call=at_entry("call"),
            starts_leaving=True,
            last_call="call",
            ends_leaving=~has_arrival,
            free_min=free,
            observed_min=actual - free,
            supplement_min=planned - free,
            delay_min=actual - planned,
            counts=is_measured & pl.col("in_hours") & (pl.col("position") > at_entry("position")),
        )
        .filter("counts")
        .drop("counts")
    )


def with_predictions(test: pl.DataFrame, train: pl.DataFrame, profile: pl.DataFrame) -> pl.DataFrame:
    """The baseline is the line's own training mean over the same stretch, or all lines' where it is new."""
    stretch = ["entry", "position"]
    history = History(train, test, stretch)

    def baseline(reality: str) -> pl.Expr:
        like = from_like_trains(test, train, pl.col(reality).mean(), [["line", *stretch], stretch])
        return pl.coalesce(like, pl.lit(train[reality].mean(), pl.Float64))

    def between(column: str) -> pl.Series:
        return profile[column].gather(test["position"]) - profile[column].gather(test["entry"])

    return test.with_columns(
        predicted_min=between("wait_min"),
        corrected_min=between("corrected_wait_min"),
        baseline_min=baseline("observed_min"),
        baseline_knock_on_min=baseline("knock_on_min"),
        history_min=history.of("observed_min"),
        history_knock_on_min=history.of("knock_on_min"),
    ).drop_nulls("baseline_min")


def validation_tables(cases: pl.DataFrame) -> dict[str, pl.DataFrame]:
    line = ["line", "from_station", "position", "station"]
    lines = cases.group_by(line).agg(pl.col("free_min", *_WAITS).mean(), trains=pl.len()).sort(line)
    stations = (
        cases.filter(entry=0).group_by("position", "station").agg(pl.col(_WAITS).mean(), trains=pl.len())
    )

    def weighted(value: pl.Expr) -> pl.Expr:
        return (value * pl.col("trains")).sum() / pl.col("trains").sum()

    observed = pl.col("observed_min")
    errors = pl.concat(
        lines.select(
            model=pl.lit(model),
            arrivals=pl.col("trains").sum(),
            predicted_min=weighted(pl.col(column)),
            observed_min=weighted(observed),
            error_min=weighted((pl.col(column) - observed).abs()),
        )
        for model, column in (MODELS | {BASELINE: "baseline_min"}).items()
    )
    return {
        "validation.network_lines": lines,
        "validation.network_stations": stations.sort("position"),
        "validation.network_errors": errors.with_columns(
            error_share=pl.when(observed > 0).then(pl.col("error_min") / observed)
        ),
    }


def scores(cases: list[pl.DataFrame]) -> list[pl.DataFrame]:
    """Over all corridors together."""
    if not cases:
        return WAITING.unscored() + KNOCK_ON.unscored()
    pooled = pl.concat(cases)
    waiting = pooled.with_columns(observed="observed_min", baseline="baseline_min", history="history_min")
    knock_on = pooled.with_columns(
        observed="knock_on_min", baseline="baseline_knock_on_min", history="history_knock_on_min"
    )
    return WAITING.scores(waiting) + KNOCK_ON.scores(knock_on)
