"""Putting another timetable on the recorded days, so that each day can be compared with itself."""

from collections.abc import Mapping, Sequence
from datetime import date

import polars as pl

from knockon._models.whatif.changes.editing import without_records

_SATURDAY = 5


def matched_days(recorded: Sequence[date], planned: Sequence[date]) -> dict[date, date]:
    """For each recorded day, the timetable's day to run on it.

    That is the same date if possible, else the same weekday, else another working day or weekend day, else
    any.
    """

    def unlikeness(day: date, other: date) -> tuple[bool, ...]:
        weekends = day.weekday() >= _SATURDAY, other.weekday() >= _SATURDAY
        return day != other, day.weekday() != other.weekday(), weekends[0] != weekends[1]

    matched = {}
    for day in recorded:
        least = min(unlikeness(day, other) for other in planned)
        alike = [other for other in planned if unlikeness(day, other) == least]
        matched[day] = alike[day.toordinal() // 7 % len(alike)]  # Successive weeks take the days in turn.
    return matched


def on_recorded_days(
    timetable: pl.DataFrame, days: Mapping[date, date], recorded: pl.DataFrame
) -> pl.DataFrame:
    """Copy the timetable onto the recorded days at the same local times, dropping any actual times.

    `days` is the result of `matched_days`.
    """
    offsets = dict(recorded.group_by("service_date").agg(pl.col("utc_offset_s").median()).iter_rows())
    planned = without_records(timetable)
    parts = []
    for day, its_day in days.items():
        calls = planned.filter(pl.col("service_date") == its_day)
        if day != its_day:
            clock_change_s = (pl.col("utc_offset_s").median() - offsets[day]).cast(pl.Int64)
            calls = calls.with_columns(
                pl.col("planned_arrival", "planned_departure")
                + (day - its_day).days * 86_400
                + clock_change_s,
                utc_offset_s=pl.lit(round(offsets[day]), calls.schema["utc_offset_s"]),
                service_date=day,
            )
        parts.append(calls)
    run, train = pl.struct("service_date", "run").rle_id(), pl.col("row").min().over("service_date", "train")
    return pl.concat(parts).with_row_index("row").with_columns(run=run, train=train).drop("row")
