"""The planned pairs of the test period, with what is expected of each and what happened."""

import polars as pl

from knockon._models.study import Study
from knockon._models.timetable.forecast import HELD

KEYS = ["station", "kind", "train_number", "by_train_number", "line", "by_line", "planned_time", "buffer_s"]


def hindrance_pairs(study: Study, checked: pl.Series, held: pl.DataFrame) -> pl.DataFrame:
    """The rows of `results.hindrance_pairs`, given the rows that could be `checked` and those `held` up."""
    plan, meetings = study.prediction.plan, study.prediction.meetings
    totals = (
        meetings.filter(study.calls["in_hours"].gather(meetings["row"] // 2))
        .join(held.group_by(HELD).agg(pl.col("lost_s").sum()), on=HELD, how="left", maintain_order="left")
        .with_columns(checked=pl.col("row").is_in(checked.implode()))
        .group_by("pair")
        .agg(
            pl.col("chance", "expected_s", "checked", "lost_s").sum(),
            days=pl.len(),
            held=pl.col("lost_s").count(),
        )
    )
    pairs = plan.pairs[totals["pair"]]
    own, other = plan.slots[pairs["slot"]], plan.slots[pairs["end_slot"]]
    described = pairs.select(
        "buffer_s",
        own["train_number"],
        own["line"],
        kind=pl.col("kind").cast(pl.String),
        station=pl.col("place").cast(pl.String),
        by_train_number=other["train_number"],
        by_line=other["line"],
        planned_time=pl.from_epoch(60 * pl.col("planned_minute").cast(pl.Int64)).dt.strftime("%H:%M"),
        platform_assumed=(pl.col("kind") == "platform")
        & (own["platform_assumed"] | other["platform_assumed"]),
    )
    days, seen = pl.col("days").sum(), pl.col("checked").sum().replace(0, None)
    return (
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
        .sort(KEYS)
    )
