"""Counts, rates, handling times and delays per station, line and direction."""

import polars as pl

from knockon._models.calls import LINE, Rules
from knockon._models.estimate.rates import arriving_trains, line_rates, planned_arrivals, running_share
from knockon._models.stats.intervals import mean_interval, most_common


def estimate_lines(calls: pl.DataFrame, overruns: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """The rows of `params.lines`."""
    delay, handling = pl.col("delay"), pl.col("handling_s")
    stops = ~pl.col("passes")
    calls = calls.with_columns(delay=pl.when("arrives").then("arrival_delay_s"))
    lines = calls.group_by(LINE).agg(
        days=pl.col("service_date").n_unique(),
        arrivals=pl.col("arrives").sum(),
        departures=pl.col("departs").sum(),
        passing=(pl.col("passes") & ~pl.col("cancelled")).sum(),
        cancellations=(stops & pl.col("cancelled")).sum(),
        cancelled_share=(stops & pl.col("cancelled")).sum() / stops.sum(),
        handlings=handling.count(),
        turns=pl.col("turns").sum(),
        handling_cv=handling.std() / handling.mean(),
        **{f"handling_p{p}_s": handling.quantile(p / 100, "linear") for p in (10, 50, 90)},
        planned_handling_s=pl.col("planned_handling_s").mean(),
        ends_here=(pl.col("arrives") & ~pl.col("departs")).any(),
        delays=delay.count(),
        mean_late_delay_s=pl.when(delay > 0).then(delay).mean(),
        punctual_3min_share=(delay < 180).mean(),
        punctual_5min_share=(delay < 300).mean(),
        resolution_s=pl.col("resolution_s").max(),
    )
    for part in (
        most_common(calls, LINE, "category"),
        most_common(calls, LINE, "platform"),
        line_rates(arriving_trains(calls)),
        mean_interval(calls, LINE, handling, "handling", "_s"),
        mean_interval(calls, LINE, delay, "mean_delay", "_s"),
        mean_interval(calls, LINE, delay > 0, "late_share"),
        overruns.group_by(LINE).agg(
            handling_overrun_s=pl.col("overrun_s").dot("handlings") / pl.sum("handlings")
        ),
    ):
        lines = lines.join(part, on=LINE, how="left")

    # A feed without any departure does not show that trains end here.
    assumed = pl.col("ends_here") & handling.is_null() & calls["departs"].any()
    return (
        lines.with_columns(
            pl.col("per_hour_low", "handling_low_s").clip(0),
            pl.col("late_share_low", "late_share_high").clip(0, 1),
            handling_assumed=assumed,
            handling_s=pl.when(assumed).then(rules.assumed_turn_s).otherwise(handling),
            running_share=running_share(planned_arrivals(calls), lines),
        )
        .drop("ends_here")
        .sort(LINE)
    )
