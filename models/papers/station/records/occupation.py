"""How much each platform is held through the clock hour, as planned and as seen."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.railway.stays import stays
from knockon._models.records.calls import Rules
from knockon._models.records.turns import seen_turns
from knockon._models.stats.groups import Rows, grouped, in_order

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
    number, names = grouped(tracks, ["station", "track"])
    offset = pl.col("utc_offset_s")
    holds = (
        calls.lazy()
        .filter("analysed")
        .select("station", platform=platform, start=pl.col("start") + offset, end=pl.col("end") + offset)
        .drop_nulls()
        .join(tracks.with_columns(number=number).lazy(), on=["station", "platform"])
        .select("number", "start", "end")
        .collect()
    )
    track, start, end = (column.to_numpy() for column in holds[in_order(holds["number"], holds["start"])])
    apart = track * 2**34  # Keeps one track's last hold from reaching into the next track's first.
    start = np.maximum(start + apart, np.append(0, np.maximum.accumulate(end + apart))[:-1]) - apart
    held_s = _seconds_before(track, np.maximum(start, end), names.height) - _seconds_before(
        track, start, names.height
    )
    track, slot = np.nonzero(held_s)
    return names[track].with_columns(minute=slot * SLOT_S // 60, held_s=held_s[track, slot])


def _seconds_before(track: Rows, time: Rows, tracks: int) -> NDArray[np.float64]:
    """Per track and slot of the hour, how much of that slot has passed before these times, summed."""
    hours, slots = time // 3600, 3600 // SLOT_S
    cell = track * slots + time % 3600 // SLOT_S
    count, within_s = (
        np.bincount(cell, each, tracks * slots).reshape(-1, slots) for each in (None, time % SLOT_S)
    )
    later = count.sum(axis=1, keepdims=True) - count.cumsum(axis=1)
    return np.asarray(SLOT_S * (np.bincount(track, hours, tracks)[:, None] + later) + within_s, float)
