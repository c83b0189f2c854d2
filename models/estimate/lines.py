"""Counts, rates, handling times and delays per station, line and direction."""

import polars as pl

from knockon._models.estimate.rates import line_rates, running_share
from knockon._models.records.calls import LINE, PUNCTUAL_S, Rules
from knockon._models.stats.intervals import mean_interval, most_common, variation


def estimate_lines(calls: pl.DataFrame, trains: pl.DataFrame) -> pl.DataFrame:
    """What each line's own calls and `arriving_trains` tell."""
    delay, handling = pl.col("delay"), pl.col("handling_s")
    stops = pl.col("is_planned_stop")
    calls = calls.with_columns(delay=pl.when("arrives", stops).then("arrival_delay_s"))
    lines = calls.group_by(LINE).agg(
        days=pl.col("service_date").n_unique(),
        arrivals=pl.col("arrives").sum(),
        departures=pl.col("departs").sum(),
        passing=(pl.col("passes") & ~pl.col("cancelled")).sum(),
        cancellations=(stops & pl.col("cancelled")).sum(),
        cancelled_share=pl.col("cancelled").filter(stops).mean(),
        handlings=handling.count(),
        turns=pl.col("turns").sum(),
        handling_cv=variation(handling),
        **{f"handling_p{p}_s": handling.quantile(p / 100, "linear") for p in (10, 50, 90)},
        planned_handling_s=pl.col("planned_handling_s").mean(),
        ends_here=(pl.col("arrives") & ~pl.col("departs")).any(),
        delays=delay.count(),
        mean_late_delay_s=pl.when(delay > 0).then(delay).mean(),
        punctual_3min_share=(delay < PUNCTUAL_S).mean(),
        punctual_5min_share=(delay < 300).mean(),
        resolution_s=pl.col("resolution_s").max(),
    )
    for part in (
        most_common(calls, LINE, "category"),
        most_common(calls, LINE, "platform"),
        line_rates(trains),
        mean_interval(calls, LINE, handling, "handling", "_s"),
        mean_interval(calls, LINE, delay, "mean_delay", "_s"),
        mean_interval(calls, LINE, delay > 0, "late_share"),
    ):
        lines = lines.join(part, on=LINE, how="left")
    return lines.sort(LINE)


def with_shrunk(
    lines: pl.DataFrame, overruns: pl.DataFrame, arrivals: pl.DataFrame, rules: Rules, has_departures: bool
) -> pl.DataFrame:
    """The rows of `params.lines`, with the figures that borrow from other stations."""
    handling, overrun_s = pl.col("handling_s"), pl.col("overrun_s").dot("handlings") / pl.sum("handlings")
    overruns = overruns.group_by(LINE).agg(handling_overrun_s=overrun_s)
    lines = lines.join(overruns, on=LINE, how="left", maintain_order="left")
    # A feed without any departure does not show that trains end here.
    assumed = pl.col("ends_here") & handling.is_null() & has_departures
    return lines.with_columns(
        pl.col("per_hour_low", "handling_low_s").clip(0),
        pl.col("late_share_low", "late_share_high").clip(0, 1),
        handling_assumed=assumed,
        handling_s=pl.when(assumed).then(rules.assumed_turn_s).otherwise(handling),
        running_share=running_share(arrivals, lines),
    ).drop("ends_here")
