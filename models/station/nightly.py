"""The station model on learned platforms, against the observed conflicts."""

import polars as pl

from models.calls import LINE, Rules
from models.estimate.rates import running_hours
from models.outcome import Outcome
from models.scoring import compare
from models.station.conflicts import wants_platform, with_conflicts
from models.station.options import Options
from models.station.platforms import platform_tracks
from models.station.product_form import acceptance
from models.study import Study

PLATFORM = ["station", "platform"]


def run(study: Study, options: Options) -> Outcome:
    outcome = Outcome()
    if study.calls["platform"].is_null().all():
        outcome.note("not possible", "No station model or conflicts: the source has no platforms.")
    past = with_conflicts(study.train, study.rules).filter(pl.col("analysed") & wants_platform)
    arrivals = with_conflicts(study.test, study.rules).filter(pl.col("analysed") & wants_platform)
    mean = past["conflict"].mean() or 0.0

    def shrunk(parent: pl.Expr) -> pl.Expr:
        return (pl.col("conflict").sum() + options.history_prior * parent) / (
            pl.len() + options.history_prior
        )

    stations = past.group_by("station").agg(p_station=shrunk(pl.lit(mean)))
    lines = past.join(stations, on="station").group_by(LINE).agg(p_line=shrunk(pl.col("p_station").first()))
    loss = _loss(study.train, study.rules).group_by(PLATFORM).agg(p_loss=1 - pl.col("acceptance").first())
    arrivals = (
        arrivals.join(stations, on="station", how="left")
        .join(lines, on=LINE, how="left")
        .join(loss, on=PLATFORM, how="left")
        .select(
            *[*LINE, "service_date", "run_id", "train_number", "planned_arrival", "platform", "conflict"],
            pl.col("p_loss").fill_null(0),
            p_history=pl.coalesce("p_line", "p_station", mean),
        )
    )
    outcome.tables = {
        "results.station_lines": _loss(study.calls, study.rules),
        "validation.arrivals": arrivals,
    }
    for model in ("loss", "history"):
        cases = arrivals.select("service_date", observed="conflict", predicted=f"p_{model}", baseline=mean)
        outcome.scores.append(
            compare(
                cases, question="platform conflict", model=model, metric="brier", baseline="training mean"
            )
        )
    return outcome


def _loss(calls: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    trains = calls.filter(pl.col("analysed") & pl.col("leads") & pl.col("platform").is_not_null())
    hours = running_hours(trains, ["station"]).group_by("station").agg(hours=pl.col("count").sum())
    held_s = pl.when("passes").then(0).otherwise(pl.col("handling_s").fill_null(rules.stand_in_s))
    streams = (
        trains.group_by(*LINE, "platform")
        .agg(trains=pl.len(), occupation_s=held_s.mean() + rules.clearance_s)
        .join(hours, on="station")
        .join(platform_tracks(trains).group_by(PLATFORM).agg("track"), on=PLATFORM)
        .with_columns(per_hour=pl.col("trains") / pl.col("hours"))
        .sort(*LINE, "platform")
    )
    accepted: list[float] = []
    for station in streams.partition_by("station", maintain_order=True):
        loads = station["per_hour"] * station["occupation_s"] / 3600
        accepted += acceptance([frozenset(route) for route in station["track"].to_list()], loads.to_list())
    return streams.select(
        *LINE, "platform", "per_hour", "occupation_s", acceptance=pl.Series(accepted, dtype=pl.Float64)
    )
