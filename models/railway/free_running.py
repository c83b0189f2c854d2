"""Free running times: how long a train takes when nothing hinders it, read as a low quantile of its times."""

from collections.abc import Sequence

import polars as pl

from knockon._models.railway.passages import has_arrival, has_departure
from knockon._models.records.calls import along_run
from knockon._models.stats.groups import grouped, key_of

# With fewer runs than this, a group's figure is mostly chance, and that of a wider group is used.
FEWEST_RUNS = 10
# Calls further apart than this belong to two journeys that share a number.
LONGEST_SECTION_S = 6 * 3600

ran_as_planned = ~pl.col("cancelled") & ~pl.col("diverted")


def free_time(column: str, quantile: float) -> pl.Expr:
    return pl.col(column).quantile(quantile, "linear")


def from_like_trains(
    trains: pl.DataFrame, past: pl.DataFrame, figure: pl.Expr, groupings: Sequence[Sequence[str]]
) -> pl.Expr:
    """For each train, `figure` over its group in `past`, by the first grouping with `FEWEST_RUNS` runs."""
    kind, kinds = grouped(trains, list(dict.fromkeys(name for keys in groupings for name in keys)))
    found = []
    for keys in groupings:
        groups = past.group_by(key_of(*keys)).agg(pl.col(keys).first(), pl.len(), figure=figure)
        groups = groups.filter(pl.col("len") >= FEWEST_RUNS)
        found.append(kinds.join(groups, on=keys, how="left", maintain_order="left")["figure"].gather(kind))
    return pl.coalesce(found)


def with_free_times(passages: pl.DataFrame, learn_from: pl.Expr, quantile: float) -> pl.DataFrame:
    """Add `free_reaches` and `free_leaves`, whose differences along a run are free running times.

    A section's free time comes from the line's runs, or else from its category's or all trains'. A stop's
    never comes from the line alone, since a line that is always overtaken there does not show its shortest
    stop. Where nothing was measured, the planned time is used, and the cumulative counts
    `unmeasured_reaching` and `unmeasured_leaving` go up by one.
    """
    calls = _with_sections(passages.filter(~pl.col("interpolated")))

    def free(column: str, place: list[str], kinds: list[list[str]]) -> pl.Expr:
        is_sound = ran_as_planned & pl.col(column).is_between(0, LONGEST_SECTION_S)
        past = calls.lazy().filter(learn_from, is_sound).select(*place, "line", "category", column).collect()
        return from_like_trains(calls, past, free_time(column, quantile), [place + kind for kind in kinds])

    section = ["station", "to_station", "timing", "to_timing"]
    free_run = free("running_s", section, [["line"], ["category"], []])
    free_stop = pl.when("stops").then(free("stop_s", ["station", "stops"], [["category"], []])).otherwise(0)
    stop_s = pl.coalesce(free_stop, pl.col("planned_leaves") - pl.col("planned_reaches"))
    run_s = pl.coalesce(free_run, "planned_running_s", 0)
    run_is_unmeasured = free_run.is_null() | ~ran_as_planned
    unmeasured = free_stop.is_null().cum_sum() + run_is_unmeasured.shift(fill_value=False).cum_sum()
    clocks = calls.select(
        stop_s=stop_s,
        run_s=run_s,
        left=(stop_s + run_s).cum_sum() - run_s,
        unmeasured_reaching=unmeasured - free_stop.is_null(),
        unmeasured_leaving=unmeasured,
    )
    leaves = pl.col("left") + pl.col("share") * pl.col("run_s")
    reaches = leaves - pl.when("interpolated").then(0).otherwise("stop_s")
    timed = passages.hstack(clocks[(~passages["interpolated"]).cum_sum() - 1])
    return timed.with_columns(free_leaves=leaves, free_reaches=reaches).drop("stop_s", "run_s", "left")


def _with_sections(calls: pl.DataFrame) -> pl.DataFrame:
    """Add the running time to the next call, the stop time, and how each end of the section is timed.

    `timing` and `to_timing` are 0 for a pass, 1 for a stop with a planned time at that end of the section,
    and 2 for a stop without one, whose dwell is then part of the running time.
    """
    return calls.with_columns(
        pl.col("line", "category").fill_null(""),
        timing=pl.when("passes").then(0).when(has_departure).then(1).otherwise(2),
        to_timing=pl.when("passes").then(0).when(has_arrival).then(1).otherwise(2),
    ).with_columns(
        to_station=along_run("station", -1),
        to_timing=along_run("to_timing", -1),
        running_s=along_run("reaches", -1) - pl.col("leaves"),
        planned_running_s=along_run("planned_reaches", -1) - pl.col("planned_leaves"),
        stops=has_arrival & has_departure & ~pl.col("passes"),
        stop_s=pl.col("leaves") - pl.col("reaches"),
    )
