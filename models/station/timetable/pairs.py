"""The pairs of trains with the most expected conflicts."""

import polars as pl

from knockon._models.calls import LINE, Rules
from knockon._models.station.timetable.forecast import Forecast
from knockon._models.station.timetable.plan import follows

NEGLIGIBLE = 0.002
"""A pair with a smaller chance per day is not worth a planner's look."""


def worst_pairs(expected: Forecast, arrivals: pl.DataFrame, rules: Rules, most: int) -> pl.DataFrame:
    """The rows of `results.station_pairs`, for arrivals with `row`, `conflict` and `holder_train`."""
    is_holder = pl.col("holder_train").eq_missing(pl.col("other_train"))
    totals = (
        expected.meetings.join(arrivals.select("row", "conflict", "holder_train"), on="row")
        .group_by("pair")
        .agg(
            days=pl.len(),
            expected=pl.col("chance").sum(),
            observed=is_holder.sum(),
            checked=pl.col("conflict").count(),
        )
        .filter(pl.col("expected") >= NEGLIGIBLE * pl.col("days"))
    )
    own_hold_s = pl.col("dwell_s").fill_null(rules.stand_in_s) + rules.clearance_s
    names = {
        "holder_train_number": pl.col("other_train_number"),
        "holder_line": pl.col("other_line"),
        "planned_time": pl.from_epoch("time_of_day_s").dt.strftime("%H:%M"),
        "buffer_s": pl.when(follows).then("after_end_s").otherwise(-pl.col("after_start_s") - own_hold_s),
        "holder_first": follows,
    }
    keys = [*LINE, "train_number", "platform", *names]
    return (
        totals.hstack(expected.plan.described_pairs()[totals["pair"]].drop("pair"))
        .with_columns(**names)
        .group_by(keys)
        .agg(
            pl.col("days").sum(),
            expected_conflicts=pl.col("expected").sum().round(6),
            observed_conflicts=pl.when(pl.col("checked").sum() > 0).then(pl.col("observed").sum()),
        )
        .sort("station", -pl.col("expected_conflicts"), *keys[1:])
        .with_columns(rank=pl.int_range(1, pl.len() + 1).over("station"))
        .filter(pl.col("rank") <= most)
    )
