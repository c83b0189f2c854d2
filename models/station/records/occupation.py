"""How much each platform is held through the clock hour, as planned and as seen."""

import polars as pl

from knockon._models.calls import Rules
from knockon._models.railway.stays import stays
from knockon._models.turns import seen_turns

SLOT_S = 300
SLOT = ["station", "track", "minute"]


def occupation(
    calls: pl.DataFrame, timetable: pl.DataFrame, tracks: pl.DataFrame, served: pl.DataFrame, rules: Rules
) -> pl.DataFrame:
    """The rows of `results.station_occupation`. Days without any measurement count only as planned."""
    day = ["station", "service_date"]
    measured = calls.lazy().filter(pl.coalesce("actual_arrival", "actual_departure").is_not_null())
    measured_days = served.join(measured.select(day).unique().collect(), on=day, how="semi")
    seen = calls.hstack(stays(calls, seen_turns(calls, rules.longest_turn_s), "actual", rules))
    planned, observed = _held_s(timetable, "platform", tracks), _held_s(seen, "held_platform", tracks)
    slots = planned.join(observed, on=SLOT, how="full", coalesce=True, suffix="_seen")
    for name, held_s, days in (("planned", "held_s", served), ("observed", "held_s_seen", measured_days)):
        share = pl.col(held_s).fill_null(0) / SLOT_S / pl.col("hours")
        slots = (
            slots.join(days.group_by("station").agg(pl.col("hours").sum().round(6)), on="station", how="left")
            .with_columns(share.clip(0, 1).alias(f"{name}_share"))
            .drop(held_s, "hours")
        )
    return slots.sort(SLOT)


def _held_s(calls: pl.DataFrame, platform: str, tracks: pl.DataFrame) -> pl.DataFrame:
    """Seconds held per slot. Holds that overlap, such as those of coupled portions, count once."""
    tracks = tracks.with_columns(number=pl.struct("station", "track").rank("dense"))
    start, end, slot, offset = pl.col("start"), pl.col("end"), pl.col("slot"), pl.col("utc_offset_s")
    return (
        calls.lazy()
        .filter("analysed")
        .select("station", platform=platform, start=start + offset, end=end + offset)
        .drop_nulls()
        .join(tracks.lazy(), on=["station", "platform"])
        .select("number", "start", "end")
        .sort("number", "start")
        .with_columns(start=pl.max_horizontal(start, end.cum_max().shift().over("number")))
        .filter(end > start)
        .with_columns(slot=pl.int_ranges(start // SLOT_S, (end - 1) // SLOT_S + 1))
        .explode("slot")
        .group_by("number", minute=slot * SLOT_S % 3600 // 60)
        .agg(held_s=(end.clip(None, (slot + 1) * SLOT_S) - start.clip(slot * SLOT_S)).sum())
        .join(tracks.lazy().select("station", "track", "number").unique(), on="number")
        .drop("number")
        .collect()
    )
