"""Running times between successive calls."""

import polars as pl

from knockon._models.railway.free_running import free_time, ran_as_planned
from knockon._models.records.calls import LINE, along_run
from knockon._models.stats.intervals import mean_interval

SECTION = [*LINE, "to_station"]
SECTION_TIMES = {
    "running_s": pl.when(ran_as_planned)
    .then(along_run("actual_arrival", -1) - pl.col("actual_departure"))
    .cast(pl.Int32),
    "planned_running_s": (along_run("planned_arrival", -1) - pl.col("planned_departure")).cast(pl.Int32),
}
"""To be added to whole runs."""


def estimate_sections(calls: pl.DataFrame, free_quantile: float) -> pl.DataFrame:
    """The rows of `params.sections`, from calls with their `SECTION_TIMES`."""
    running = pl.col("running_s")
    measured = calls.select(*LINE, "service_date", *SECTION_TIMES, to_station="next_station").filter(
        running >= 0
    )
    return (
        measured.group_by(SECTION)
        .agg(
            runs=pl.len(),
            running_sd_s=running.std(),
            free_running_s=free_time("running_s", free_quantile),
            planned_running_s=pl.col("planned_running_s").mean(),
        )
        .join(mean_interval(measured, SECTION, running, "running", "_s"), on=SECTION)
        .with_columns(pl.col("running_low_s").clip(0))
        .sort(SECTION)
    )
