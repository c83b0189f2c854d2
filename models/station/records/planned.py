"""The platforms as the timetable has them, and the timetable model's chances of a conflict there."""

import polars as pl

from knockon._models.calls import Rules
from knockon._models.railway.platforms import platform_tracks
from knockon._models.railway.stays import stays
from knockon._models.railway.turns import planned_turns
from knockon._models.station.records.conflicts import overlap, wanted, wants_platform
from knockon._models.timetable.forecast import Forecast, forecast
from knockon._models.timetable.neighbours import neighbours
from knockon._models.timetable.plan import plan_of
from knockon._models.timetable.slots import slots_of

KIND = "platform"

_kind = pl.lit(KIND, pl.Categorical)
is_overlap = pl.col("situation") == "overlap"


def with_planned_stays(timetable: pl.DataFrame, past: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Add `start`, `end` and `stock`, with the turns that the training period's calls lead one to expect."""
    return timetable.hstack(stays(timetable, planned_turns(timetable, past, rules), "planned", rules))


def forecast_conflicts(timetable: pl.DataFrame, past: pl.DataFrame, rules: Rules) -> Forecast:
    """`timetable` is all calls with their planned stays. `past` is its first rows, with their conflicts."""
    slots, slot = slots_of(timetable)
    is_needed = (pl.int_range(pl.len()) < past.height) | pl.col("analysed")
    arrivals = timetable.with_row_index("row").filter(wants_platform & is_needed).select("row", "stock")
    meetings = arrivals.join(_neighbours(timetable, rules), on="stock", maintain_order="left_right")
    rows = timetable.select(slot=slot, train="stock")
    plan = plan_of(slots.with_columns(is_departure=False), rows, meetings.drop("stock"))
    blocked = past.select("holder").with_row_index("row").drop_nulls()
    held = blocked.with_columns(other_train=rows["train"].gather(blocked["holder"]), kind=_kind)
    return forecast(plan, _as_seen(past, timetable.head(past.height)), held, [KIND])


def _neighbours(timetable: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """A cancelled train has its place like any other."""
    tracks = platform_tracks(timetable).with_columns(track=pl.struct("station", "track").rank("dense"))
    # Coupled portions are one train, which holds the platform until the last of them leaves.
    holds = (
        timetable.select("station", "platform", "stock", "start", pl.col("end").max().over("stock"))
        .with_row_index("row")
        .drop_nulls(["platform", "start"])
        .sort("start", maintain_order=True)
        .filter(pl.col("stock").is_first_distinct())
        .join(tracks, on=["station", "platform"], maintain_order="left")
        .select("row", "stock", "track", "start", "end")
    )
    near = neighbours(holds)
    other = holds.select(other_row="row", end_row="row", other_start="start", other_end="end")
    situation = pl.when(overlap(rules)).then(pl.lit("overlap")).otherwise(pl.lit("apart"))
    return (
        near.hstack(holds.select("stock", own_start="start", own_end="end")[near["hold"]])
        .hstack(other[near["other"]])
        .unique(["stock", "other_row"], maintain_order=True)  # Long trains meet on each part of a platform.
        .select(
            *["stock", "other_row", "end_row", "after_start_s", "after_end_s"],
            kind=_kind,
            situation=situation.cast(pl.Categorical),
        )
    )


def _as_seen(past: pl.DataFrame, planned: pl.DataFrame) -> pl.DataFrame:
    """A train moved to another platform does not occupy this one."""
    came = pl.col("held_platform") == pl.col("platform")
    return past.select(
        "service_date",
        is_watched=pl.col("is_watched") & pl.col("platform").is_not_null(),
        wanted_s=pl.when(pl.col("conflict").is_not_null()).then(wanted - pl.col("planned_arrival")),
        start_s=pl.when(came).then(pl.col("start") - planned["start"]),
        end_s=pl.when(came).then(pl.col("end") - planned["end"]),
    )
