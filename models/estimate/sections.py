"""Running times between successive calls."""

import polars as pl

from knockon._models.calls import LINE, along_run
from knockon._models.stats.intervals import mean_interval

SECTION = [*LINE, "to_station"]


def legs(calls: pl.DataFrame) -> pl.DataFrame:
    """Each measured run from one call to the next, on the row of its departure."""
    return calls.with_columns(
        to_station=pl.col("next_station"),
        running_s=along_run("actual_arrival", -1) - pl.col("actual_departure"),
        planned_running_s=along_run("planned_arrival", -1) - pl.col("planned_departure"),
    ).filter((pl.col("running_s") >= 0) & ~pl.col("diverted"))


def estimate_sections(calls: pl.DataFrame, free_quantile: float) -> pl.DataFrame:
    """The rows of `params.sections`, from whole runs."""
    times = ["planned_arrival", "planned_departure", "actual_arrival", "actual_departure"]
    needed = calls.select(*LINE, *times, "service_date", "run", "next_station", "diverted", "analysed")
    measured, running = legs(needed).filter("analysed"), pl.col("running_s")
    return (
        measured.group_by(SECTION)
        .agg(
            runs=pl.len(),
            running_sd_s=running.std(),
            free_running_s=running.quantile(free_quantile, "linear"),
            planned_running_s=pl.col("planned_running_s").mean(),
        )
        .join(mean_interval(measured, SECTION, running, "running", "_s"), on=SECTION)
        .with_columns(pl.col("running_low_s").clip(0))
        .sort(SECTION)
    )
