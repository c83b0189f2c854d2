"""The hindrances as the warehouse shows them, for the chosen stations and hours."""

import polars as pl

from knockon._models.knock_on.attribution import KnockOn
from knockon._models.knock_on.chains import delay_changes, knock_on_s
from knockon._models.knock_on.events import delay
from knockon._models.knock_on.uses import SITUATIONS
from knockon._models.study import Study

KINDS = list(dict.fromkeys(SITUATIONS.values()))

_LINE = ["station", "line"]


def is_chosen(study: Study) -> pl.Expr:
    return pl.col("in_hours") & (pl.col("station").is_in(study.stations) if study.stations else True)


def hindrances(study: Study, found: KnockOn) -> pl.DataFrame:
    rows, events = found.hindrances.filter(is_chosen(study)), found.events
    held_at, origin = events[rows["held_at"]], events[rows["origin_event"]]
    changes = delay_changes(events, found.hindrances)[rows["origin_event"]]
    return rows.select(
        *["service_date", "station", "train_number", "by_train_number", "kind", "delay_s", "confidence"],
        *["line", "by_line", "neighbour", "estimated", "depth"],
        event=pl.when(held_at["is_departure"]).then(pl.lit("departure")).otherwise(pl.lit("arrival")),
        planned_time=held_at["planned"],
        actual_time=held_at["actual"],
        by_delay_s=events[rows["by_event"]].select(delay).to_series(),
        origin_service_date=origin["service_date"],
        origin_train_number=study.calls["train_number"].gather(origin["call"]),
        origin_line=origin["line"].cast(pl.String),
        origin_station=origin["station"].cast(pl.String),
        origin_time=origin["planned"],
        origin_delay_s=changes["own_s"].round(),
    )


def delay_origins(study: Study, found: KnockOn) -> pl.DataFrame:
    """Each hindrance counts once as received, once as passed on and once as set off."""
    events, rows = found.events, found.hindrances.filter("in_hours")
    own = (
        events.select(*_LINE, "run", "in_hours", "recorded", "leads")
        .hstack(delay_changes(events, found.hindrances))
        .filter("in_hours", "recorded", "leads")
        .group_by(_LINE)
        .agg(
            trains=pl.col("run").n_unique(),
            own_min=pl.col("own_s").sum() / 60,
            recovered_min=pl.col("recovered_s").sum() / 60,
        )
        .with_columns(pl.col(_LINE).cast(pl.String))
    )
    origins = events.select(_LINE)[rows["origin_event"]].cast(pl.String)
    parts = [
        own,
        rows.select(*_LINE, received_min=knock_on_s / 60),
        rows.select("station", line="by_line", passed_on_min=knock_on_s / 60),
        origins.hstack(rows.select(set_off_min=knock_on_s / 60)),
    ]
    return (
        pl.concat(parts, how="diagonal")
        .group_by(_LINE)
        .agg(pl.col("trains").sum(), pl.col("^.*_min$").sum().round(3))
        .filter(pl.col("station").is_in(study.stations) if study.stations else pl.lit(True))
        .with_columns(days=len(study.train_days) + len(study.test_days))
        .sort(_LINE)
    )


def placebo(study: Study, found: KnockOn, origins: pl.DataFrame) -> pl.DataFrame:
    lost_min = (origins["own_min"] + origins["received_min"]).sum() or None
    chosen = found.events.select("station", "in_hours")[found.exposures["event"]].select(is_chosen(study))
    weight, is_real = pl.col("weight"), pl.col("is_real")
    exposures = (
        found.exposures.filter(chosen.to_series())
        .group_by("kind")
        .agg(
            exposures=is_real.sum(),
            placebo_exposures=weight.filter(~is_real).sum(),
            lost_s=pl.col("lost_s").cast(pl.Float64).filter(is_real).mean().round(1),
            placebo_lost_s=pl.col("lost_s").cast(pl.Float64).filter(~is_real).mean().round(1),
        )
    )
    real, by_chance = (
        rows.filter(is_chosen(study)).group_by("kind") for rows in (found.hindrances, found.placebo)
    )
    table = pl.DataFrame({"kind": KINDS})
    for part in (
        exposures,
        real.agg(blamed_min=pl.col("delay_s").sum() / 60, knock_on_min=knock_on_s.sum() / 60),
        by_chance.agg(placebo_min=(knock_on_s * weight).sum() / 60),
    ):
        table = table.join(part, on="kind", how="left", maintain_order="left")
    return table.with_columns(pl.col("^.*(exposures|_min)$").fill_null(0).round(3)).with_columns(
        knock_on_share=pl.col("knock_on_min") / lost_min, placebo_share=pl.col("placebo_min") / lost_min
    )
