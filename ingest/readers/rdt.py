"""The Rijden de Treinen train archive: monthly and yearly files, with or without platforms, and extracts.

Its times are planned ones, and its delays are cut to whole minutes.
`Service:Maximum delay` is wrong on most rows and is not read.
"""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import polars as pl
import pyarrow as pa

from knockon._ingest import staging
from knockon._ingest.files.tabular.cells import with_integer
from knockon._ingest.files.tabular.clock import PLANNED
from knockon._ingest.files.tabular.layout import Column, Layout, key
from knockon._ingest.files.tabular.reading import Table, first_rows, has_headers
from knockon._ingest.formats import Reading, ReadOptions
from knockon._warehouse.connection import Connection, run_file

ZONE = "Europe/Amsterdam"
# Every published file has these. An extract may lack any but the essential ones.
USUAL = {
    "run_id": Column("Service:RDT-ID", "code"),
    "service_date": Column("Service:Date", "date"),
    "category": Column("Service:Type", "text"),
    "operator": Column("Service:Company", "text"),
    "train_number": Column("Service:Train number", "code"),
    "stop_id": Column("Stop:RDT-ID", "whole"),
    "station": Column("Stop:Station code", "station"),
    "name": Column("Stop:Station name", "text"),
    "planned_arrival": Column("Stop:Arrival time", "time"),
    "arrival_delay_s": Column("Stop:Arrival delay", "whole"),
    "arrival_cancelled": Column("Stop:Arrival cancelled", "flag"),
    "planned_departure": Column("Stop:Departure time", "time"),
    "departure_delay_s": Column("Stop:Departure delay", "whole"),
    "departure_cancelled": Column("Stop:Departure cancelled", "flag"),
}
OPTIONAL = {
    "cancelled": Column("Service:Completely cancelled", "flag"),
    "planned_platform": Column("Stop:Planned platform", "code"),
    "actual_platform": Column("Stop:Actual platform", "code"),
}
UNREAD = ["Service:Partly cancelled", "Service:Maximum delay", "Stop:Platform change"]
ESSENTIAL = [("service_date",), ("train_number",), ("station",), tuple(PLANNED)]
LAYOUT = Layout(USUAL | OPTIONAL, ESSENTIAL)
WITHOUT = {
    "category": "buses count as trains",
    "arrival_delay_s": "arrival delays are unknown",
    "departure_delay_s": "departure delays are unknown",
    "arrival_cancelled": "cancelled arrivals count as run",
    "departure_cancelled": "cancelled departures count as run",
}
_TYPES = {"whole": pl.Int64(), "flag": pl.Boolean(), "time": pl.Datetime("us", "UTC")}

NO_TRAIN = r"(?i)bus|metro|taxi|tram|ipv|i\.p\.v"
# An operator with this many calls and not one delay is taken to report no delays.
SILENT_OPERATOR_CALLS = 1000


def recognises(path: Path) -> bool:
    return has_headers(path, (column.header for column in USUAL.values()), at_least=3)


@dataclass
class _WholeFile:
    """What is needed once the whole file is read. Text is copied: a frame would keep its block alive."""

    stop_ids: list[pl.DataFrame] = field(default_factory=list)
    breaks: list[pa.Table] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)


def read(db: Connection, path: Path, options: ReadOptions) -> Reading:
    whole = _WholeFile()
    layout, notes = _layout_of(path)
    notes += Table(path, layout, options, ZONE).stage(db, partial(_as_staged, whole))
    if not whole.breaks:
        return Reading(notes)
    staging.stage_names(db, whole.names)
    db.register("stop_ids", pl.concat(whole.stop_ids, rechunk=False).with_row_index("row", 1).to_arrow())
    db.register("breaks", pa.concat_tables(whole.breaks))
    silent = run_file(db, __file__, "rdt", calls=SILENT_OPERATOR_CALLS).fetchall()
    db.unregister("stop_ids").unregister("breaks")
    if silent:
        operators = ", ".join(name for (name,) in silent)
        notes.append(f"no call of {operators} has a delay; the archive writes an unknown delay as 0")
    return Reading(notes)


def _layout_of(path: Path) -> tuple[Layout, list[str]]:
    """What the file must have, and notes on what an extract lacks.

    A file with a new header of the archive's kind is no extract: the archive may have renamed a column.
    Nor is one that has the cancellations of only one of its two times, which was cut off.
    """
    rows = first_rows(path) or [[]]
    headers = rows[LAYOUT.header_row(rows)]
    lacking = set(LAYOUT.lacks(headers))
    unknown = set(map(key, headers)) - LAYOUT.keys.keys() - set(map(key, UNREAD))
    if any(header.startswith(("service", "stop")) for header in unknown):
        return Layout(LAYOUT.columns, [(name,) for name in USUAL]), []
    halves = [f"{event}_cancelled" for event in ("arrival", "departure") if f"planned_{event}" not in lacking]
    needed = [(half,) for half in halves] if set(halves) - lacking else []
    notes = [
        f"it has no column {USUAL[name].header}, so {WITHOUT[name]}" for name in WITHOUT if name in lacking
    ]
    return Layout(LAYOUT.columns, [*ESSENTIAL, *needed]), notes


def _as_staged(whole: _WholeFile, rows: pl.DataFrame) -> pl.DataFrame:
    has_order = {"run_id", "stop_id"} <= set(rows.columns)
    rows = rows.with_columns(
        pl.lit(None, _TYPES.get(column.kind, pl.String)).alias(name)
        for name, column in USUAL.items()
        if name not in rows.columns
    )
    categories = rows["category"].unique()
    is_no_train = pl.col("category").is_in(categories.filter(categories.str.contains(NO_TRAIN)).implode())
    rows = rows.with_columns(reason=pl.when(is_no_train).then(pl.lit("not a train")).otherwise("reason"))
    for delay in ("arrival_delay_s", "departure_delay_s"):
        rows = with_integer(rows, delay, pl.col(delay) * 60.0)
    if "cancelled" in rows.columns:
        # The archive keeps the service's flag apart from those of its stops.
        halves = ["arrival_cancelled", "departure_cancelled"]
        rows = rows.with_columns(pl.col(halves) | pl.col("cancelled").fill_null(False))
    whole.names.update(rows.select("station", "name").unique("station", keep="last").iter_rows())

    # The file's order of stops is right for nearly every run; rdt.sql mends the others.
    planned = pl.coalesce("planned_arrival", "planned_departure")
    starts = pl.col("run_id").ne_missing(pl.col("run_id").shift())
    follows = (pl.col("stop_id") > pl.col("stop_id").shift()) & (planned >= planned.shift())
    breaks = (starts | ~follows.fill_null(False)) & has_order
    whole.breaks.append(rows.select(pl.col("run_id").filter(breaks)).to_arrow())
    whole.stop_ids.append(rows.select("stop_id"))
    place = pl.col("row") - pl.when(starts).then("row").forward_fill() + 1
    return rows.with_columns(stop_sequence=pl.when(has_order).then(place), resolution_s=60).drop(
        "name", "stop_id"
    )
