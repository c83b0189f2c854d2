"""Building the warehouse's tables of hindrances, for the chosen stations and hours."""

import numpy as np
import polars as pl

from knockon._models.hindrance.attribute.chains import knock_on_s
from knockon._models.hindrance.predict.expected import PredictedStudy
from knockon._models.railway.uses import KINDS
from knockon._models.records.calls import within_hours
from knockon._models.stats.groups import grouped, in_order

_LINE = ["station", "line"]


def _at_stations(study: PredictedStudy) -> pl.Expr:
    return pl.col("station").is_in(study.stations) if study.stations else pl.lit(True)


def _origins(study: PredictedStudy, found: pl.DataFrame) -> pl.DataFrame:
    event = found["origin_at"]
    calls = study.calls.select("service_date", "train_number", *_LINE, "^planned_(arrival|departure)$")[
        study.knock_on.record["call"].gather(event)
    ]
    return calls.with_columns(
        time=pl.when(event % 2 == 1).then("planned_departure").otherwise("planned_arrival")
    )


def hindrances(study: PredictedStudy, found: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """The rows of `results.hindrances`, from the results of `with_origins` and `delay_changes`."""
    found = found.filter("in_hours", _at_stations(study))
    origin = _origins(study, found).select("service_date", "train_number", "line", "station", "time")
    is_departure = pl.col("held_at") % 2 == 1
    return found.select(
        *["service_date", "station", "train_number", "by_train_number", "kind", "delay_s", "confidence"],
        *["line", "by_line", "neighbour", "estimated", "depth", "by_delay_s"],
        event=pl.when(is_departure).then(pl.lit("departure")).otherwise(pl.lit("arrival")),
        planned_time="planned",
        actual_time="actual",
        origin_delay_s=changes["own_s"].gather(found["origin_at"]).round(),
    ).hstack(origin.rename("origin_{}".format))


def _by_call(study: PredictedStudy, changes: pl.Series) -> np.ndarray:
    """Sum seconds per event into minutes per call.

    Coupled portions count once, and calls outside the chosen hours get 0.
    """
    seconds = changes.to_numpy() * study.knock_on.record["wanted_s"].is_not_null().to_numpy()
    by_call = np.bincount(study.knock_on.record["call"], seconds, study.calls.height)
    return np.asarray(by_call * study.calls["in_hours"].to_numpy() / 60)


def delay_origins(study: PredictedStudy, found: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """The rows of `results.delay_origins`: minutes per station and line.

    Each hindrance counts three times: as received by the held train's line, as passed on by the other train's
    line, and as set off by the line and station at which its chain began.
    """
    call = np.flatnonzero(study.knock_on.checked_calls() & study.calls["in_hours"].to_numpy())
    line, lines = grouped(study.calls.select(_LINE)[call], _LINE)
    order = in_order(line)
    visit = line[order] * 2**32 + study.calls["run"].to_numpy()[call[order]]
    own = lines.with_columns(
        trains=np.bincount(line[order], np.diff(visit, prepend=-1) != 0).astype(int),
        own_min=np.bincount(line, _by_call(study, changes["own_s"])[call]).astype(float),
        recovered_min=np.bincount(line, _by_call(study, changes["recovered_s"])[call]).astype(float),
    )
    found = found.filter("in_hours")
    parts = [
        own,
        found.select(*_LINE, received_min=knock_on_s / 60),
        found.select("station", line="by_line", passed_on_min=knock_on_s / 60),
        _origins(study, found).select(_LINE).hstack(found.select(set_off_min=knock_on_s / 60)),
    ]
    return (
        pl.concat(parts, how="diagonal")
        .group_by(_LINE)
        .agg(pl.col("trains").sum(), pl.col("^.*_min$").sum().round(3))
        .filter(_at_stations(study))
        .with_columns(days=len(study.train_days) + len(study.test_days))
        .sort(_LINE)
    )


def placebo(
    study: PredictedStudy,
    found: pl.DataFrame,
    by_chance: pl.DataFrame,
    origins: pl.DataFrame,
    changes: pl.DataFrame,
) -> pl.DataFrame:
    """The rows of `validation.hindrance_placebo`: each kind's totals beside the placebo's.

    The placebo covers only the days of learning, so `placebo_share` is a share of the time lost on those
    days. `placebo_min` is that share of the time lost on all days, which makes it comparable with
    `knock_on_min`.
    """
    found, is_learnt = (
        found.filter("in_hours", _at_stations(study)),
        pl.col("service_date").is_in(study.learnt.days),
    )
    lost_min = (origins["own_min"] + origins["received_min"]).sum()
    own_then_min = (
        _by_call(study, changes["own_s"])
        @ study.calls.select(is_learnt & pl.col("analysed")).to_series().to_numpy()
    )
    lost_then_min = own_then_min + found.filter(is_learnt).select(knock_on_s.sum()).item() / 60

    is_chosen = within_hours(pl.col("hour"), study.hours) & _at_stations(study)
    exposures = study.learnt.exposures.filter(is_chosen).group_by("kind")

    def totals(prefix: str, counted: pl.Expr) -> dict[str, pl.Expr]:
        times, lost_s = (pl.col(name).filter(counted).sum() for name in ("exposures", "lost_s"))
        return {f"{prefix}exposures": times, f"{prefix}lost_s": (lost_s / times).round(1).fill_nan(None)}

    table = pl.DataFrame({"kind": KINDS})
    for part in (
        exposures.agg(**totals("", pl.col("is_real")), **totals("placebo_", ~pl.col("is_real"))),
        found.group_by("kind").agg(
            blamed_min=pl.col("delay_s").sum() / 60, knock_on_min=knock_on_s.sum() / 60
        ),
        by_chance.filter(is_chosen).group_by("kind").agg(placebo_min=knock_on_s.dot("weight") / 60),
    ):
        table = table.join(part, on="kind", how="left", maintain_order="left")
    placebo_share = pl.col("placebo_min") / (lost_then_min or None)
    return (
        table.with_columns(pl.col("^.*(exposures|_min)$").fill_null(0).round(3))
        .with_columns(
            knock_on_share=pl.col("knock_on_min") / (lost_min or None), placebo_share=placebo_share.round(9)
        )
        .with_columns(placebo_min=(pl.col("placebo_share").fill_null(0) * lost_min).round(3))
    )
