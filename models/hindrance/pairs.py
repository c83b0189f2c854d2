"""The planned pairs of the test period, with what is expected of each and what happened."""

import numpy as np
import polars as pl

from knockon._models.hindrance.predict.expected import PredictedStudy
from knockon._models.hindrance.predict.regression.tally import HELD
from knockon._models.stats.groups import in_order, key_of

KEYS = ["station", "kind", "train_number", "by_train_number", "line", "by_line", "planned_time", "buffer_s"]


def hindrance_pairs(study: PredictedStudy, held: pl.DataFrame) -> pl.DataFrame:
    """The rows of `results.hindrance_pairs`. `held` has the actual hindrances, from `held_events`."""
    plan, meetings = study.prediction.plan, study.prediction.meetings
    call = study.knock_on.record["call"].gather(meetings["row"])
    meetings = meetings.filter(study.calls["in_hours"].gather(call))
    is_held = key_of(*HELD).is_in(held.select(key_of(*HELD)).to_series().implode())
    came_true = meetings.filter(is_held).join(held.group_by(HELD).agg(pl.col("lost_s").sum()), on=HELD)

    def per_pair(rows: pl.DataFrame, values: pl.Series | None = None) -> np.ndarray:
        return np.bincount(rows["pair"].to_numpy(), values, plan.pairs.height)

    chance = per_pair(meetings, meetings["chance"])
    totals = plan.pairs.select(
        "pair",
        days=per_pair(meetings),
        chance=chance,
        expected_s=chance * study.prediction.loss_s,
        checked=per_pair(meetings, study.knock_on.record["wanted_s"].is_not_null().gather(meetings["row"])),
        held=per_pair(came_true),
        lost_s=per_pair(came_true, came_true["lost_s"]),
    ).filter(pl.col("days") > 0)
    pairs = plan.pairs[totals["pair"]]
    own, other = (
        plan.slots.select("train_number", "line", "platform_assumed")[pairs[name]]
        for name in ("slot", "end_slot")
    )
    clock = pl.Series([f"{minute // 60:02}:{minute % 60:02}" for minute in range(1440)], dtype=pl.Categorical)
    described = pairs.select(
        "buffer_s",
        own["train_number"],
        own["line"],
        kind=pl.col("kind").cast(pl.String).cast(pl.Categorical),
        station="place",
        by_train_number=other["train_number"],
        by_line=other["line"],
        planned_time=pl.lit(clock).gather(pl.col("planned_minute")),
        platform_assumed=(pl.col("kind") == "platform")
        & (own["platform_assumed"] | other["platform_assumed"]),
    )
    days, seen = pl.col("days").sum(), pl.col("checked").sum().replace(0, None)
    table = (
        totals.hstack(described)
        .filter(pl.col("station").is_in(study.stations) if study.stations else True)
        .group_by(KEYS)
        .agg(
            pl.col("platform_assumed").any(),
            days=days,
            chance=(pl.col("chance").sum() / days).round(6),
            expected_min=(pl.col("expected_s").sum() / days / 60).round(6),
            observed_share=pl.col("held").sum() / seen,
            observed_min=(pl.col("lost_s").sum() / seen / 60).round(6),
        )
    )
    return table[in_order(*table.select(KEYS))]
