"""How each planned arrival and departure went, and who held it up."""

import polars as pl

from knockon._models.knock_on.attribution import KnockOn
from knockon._models.knock_on.events import delay

row = (2 * pl.col("call") + pl.col("is_departure")).cast(pl.UInt32).alias("row")
_is_measured = pl.col("recorded") & pl.col("actual").is_not_null()


def delays_of(calls: pl.DataFrame, found: KnockOn) -> pl.DataFrame:
    """Both rows of each of these, the study's first calls, as `timetable.forecast` takes them."""
    ready_s = (pl.col("ready") - pl.col("planned")).round().cast(pl.Int32)
    events = (
        found.events.lazy()
        .filter(_is_measured, pl.col("call") < calls.height)
        .select(row, wanted_s=pl.when("leads").then(ready_s.fill_null(delay)), start_s=delay)
    )
    return (
        pl.select(row=pl.int_range(2 * calls.height, dtype=pl.UInt32))
        .join(events.collect(), on="row", how="left", maintain_order="left")
        .with_columns(
            service_date=pl.lit(calls["service_date"]).gather(pl.col("row") // 2),
            end_s="start_s",
            is_watched=pl.col("start_s").is_not_null(),
        )
    )


def checked_rows(found: KnockOn) -> pl.Series:
    """The rows at which a hindrance would show."""
    return found.events.lazy().filter(_is_measured, "leads").select(row).collect().to_series()


def held_rows(calls: pl.DataFrame, found: KnockOn) -> pl.DataFrame:
    """The hindrances among these, the study's first calls: `row`, `other_train`, `kind` and `lost_s`."""
    held = found.hindrances.filter(pl.col("call") < calls.height)
    return held.select(
        row,
        other_train=calls["run"].gather(held["by_call"]),
        kind=pl.col("kind").cast(pl.Categorical),
        lost_s=pl.col("delay_s") * pl.col("confidence"),
    )
