"""The pairs of trains with the most expected conflicts, and those that are planned to share a platform."""

import polars as pl

from knockon._models.hindrance.predict.regression.forecast import Forecast
from knockon._models.hindrance.predict.regression.plan import follows
from knockon._models.papers.station.records.planned import is_overlap
from knockon._models.records.calls import LINE

NEGLIGIBLE = 0.002
"""A pair with a smaller chance per day is not worth a planner's look."""

PAIR = [
    *[*LINE, "train_number", "platform", "holder_train_number", "holder_line"],
    *["planned_time", "buffer_s", "holder_first", "platform_assumed"],
]


def pair_totals(expected: Forecast, arrivals: pl.DataFrame) -> pl.DataFrame:
    """Each pair's test days, for arrivals with `row`, `conflict`, `holder_stock` and a planned `stay_s`."""
    is_holder = pl.col("holder_stock").eq_missing(pl.col("other_train"))
    totals = (
        expected.meetings.join(arrivals.select("row", "conflict", "holder_stock", "stay_s"), on="row")
        .group_by("pair", "stay_s")
        .agg(
            days=pl.len(),
            expected=pl.col("chance").sum(),
            observed=is_holder.sum(),
            checked=pl.col("conflict").count(),
        )
    )
    pairs = totals.hstack(expected.plan.pairs.drop("pair")[totals["pair"]])
    pairs = pairs.filter(is_overlap | (pl.col("expected") >= NEGLIGIBLE * pl.col("days")))
    return expected.plan.described(pairs).with_columns(
        holder_train_number="other_train_number",
        holder_line="other_line",
        planned_time=pl.from_epoch("time_of_day_s").dt.strftime("%H:%M"),
        buffer_s=pl.when(follows).then("after_end_s").otherwise(-pl.col("after_start_s") - pl.col("stay_s")),
        holder_first=follows,
        platform_assumed=pl.col("platform_assumed") | pl.col("other_platform_assumed"),
    )


def worst_pairs(totals: pl.DataFrame, most: int) -> pl.DataFrame:
    """The rows of `results.station_pairs`."""
    return (
        _summed(totals.filter(~is_overlap), PAIR)
        .sort("station", -pl.col("expected_conflicts"), *PAIR[1:])
        .with_columns(rank=pl.int_range(1, pl.len() + 1).over("station"))
        .filter(pl.col("rank") <= most)
    )


def planned_overlaps(totals: pl.DataFrame) -> pl.DataFrame:
    """The rows of `results.station_overlaps`. Two arrivals are listed once, under the later one."""
    other_starts = pl.col("other_previous_station").is_null() & pl.col("other_dwell_s").is_null()
    one_ends = pl.col("dwell_s").is_null() | pl.col("other_dwell_s").is_null()
    looks_like = pl.when(other_starts).then(pl.lit("splitting")).when(one_ends).then(pl.lit("joining"))
    overlaps = totals.filter(is_overlap, follows | other_starts)
    keys = [*PAIR, "looks_like"]
    return _summed(overlaps.with_columns(looks_like=looks_like.otherwise(pl.lit("sharing"))), keys).sort(keys)


def _summed(totals: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    return totals.group_by(keys).agg(
        pl.col("days").sum(),
        expected_conflicts=pl.col("expected").sum().round(6),
        observed_conflicts=pl.when(pl.col("checked").sum() > 0).then(pl.col("observed").sum()),
    )
