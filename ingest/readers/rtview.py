"""JrUtil RtView's stop history: Czech planned and actual times in whole minutes, in local time."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from zoneinfo import available_timezones

import polars as pl

from knockon._ingest.files.tabular.cells import with_integer
from knockon._ingest.files.tabular.clock import EVENTS
from knockon._ingest.files.tabular.layout import Column, Layout
from knockon._ingest.files.tabular.reading import Table, has_headers
from knockon._ingest.formats import Reading, ReadOptions
from knockon._warehouse.connection import Connection, run_file

ZONE = "Europe/Prague"
REQUIRED = {
    "run_id": Column("tripid", "text"),
    "service_date": Column("tripstartdate", "date"),
    "station": Column("stopid", "text"),
    "stop_sequence": Column("tripstopindex", "whole"),
    "planned_arrival": Column("shouldarriveat", "time"),
    "actual_arrival": Column("arrivedat", "time"),
    "planned_departure": Column("shoulddepartat", "time"),
    "actual_departure": Column("departedat", "time"),
}
OPTIONAL = {"zone": Column("timezone", "text"), "stopped": Column("stopped", "flag")}
LAYOUT = Layout(REQUIRED | OPTIONAL, [(name,) for name in REQUIRED])

# As in -CZTRAINT-Os-6040. The map collector's ids, such as -CZTRAINT-2026:1154:..., hold no number.
TRIP_ID = r"^'?-?CZTRAINT-(?:(?<category>[^:]*)-)?(?<train_number>\d+)$"


def recognises(path: Path) -> bool:
    return has_headers(path, (column.header for column in REQUIRED.values()), at_least=4)


def read(db: Connection, path: Path, options: ReadOptions) -> Reading:
    zone = options.timezone or ZONE
    notes = Table(path, LAYOUT, replace(options, timezone=zone)).stage(db, partial(_as_staged, zone))
    run_file(db, __file__, "rtview")
    return Reading(notes)


def _as_staged(zone: str, rows: pl.DataFrame) -> pl.DataFrame:
    if "zone" in rows.columns:
        rows = _in_own_zones(rows, zone).drop("zone")
    if "stopped" in rows.columns:
        rows = rows.with_columns(passes=~pl.col("stopped")).drop("stopped")
    # SR70's sixth digit is a check digit, which CZPTT leaves off. A stop without a code keeps its name.
    code = pl.col("station").str.extract(r"^'?-?SR70ST-(\d{5})\d?$")
    rows = rows.with_columns(
        pl.col("run_id").str.extract_groups(TRIP_ID).struct.unnest(),
        station=pl.coalesce(code, pl.col("station").str.replace(r"^'?-?(SR70|GRAPP)ST-", "")),
        resolution_s=60,
    )
    has_no_number = pl.col("run_id").is_not_null() & pl.col("train_number").is_null()
    reason = pl.coalesce("reason", pl.when(has_no_number).then(pl.lit("no train number in the trip id")))
    return with_integer(rows.with_columns(reason=reason), "stop_sequence", pl.col("stop_sequence"))


def _in_own_zones(rows: pl.DataFrame, assumed: str) -> pl.DataFrame:
    """The times were read in the assumed zone; a row may name another."""
    for zone in set(rows["zone"].unique().drop_nulls()) - {assumed}:
        there = pl.col("zone") == zone
        if zone not in available_timezones():
            reason = pl.coalesce("reason", pl.when(there).then(pl.lit("unreadable timezone")))
            rows = rows.with_columns(reason=reason)
            continue
        clock = pl.col(EVENTS).dt.convert_time_zone(assumed).dt.replace_time_zone(None)
        moved = clock.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        rows = rows.with_columns(
            pl.when(there).then(moved.dt.convert_time_zone("UTC")).otherwise(pl.col(EVENTS))
        )
    return rows
