"""Service dates for a table that has none, or whose "date" is the time of each call."""

import polars as pl

from knockon._ingest.files.tabular import cells, times
from knockon._ingest.files.tabular.cells import Read
from knockon._ingest.files.tabular.clock import run_columns
from knockon._ingest.files.tabular.dates import NO_DATE, DateParser
from knockon._warehouse.connection import Connection, run_file

# A day's date or a run's start is the same at each of its calls. A call's own time differs in most runs.
VARYING_RUNS_SHARE = 0.5


def are_times_of_calls(given: pl.DataFrame, date_parser: DateParser) -> bool:
    """Whether the cells under `service_date` change along a run."""
    column = given["service_date"]
    if column.dtype == pl.Date or not _may_hold_times(column):
        return False
    clock = times.readings(column, date_parser).values.struct.field("clock").alias("clock")
    calls = given.select(*run_columns(given), clock).drop_nulls("clock")
    runs = calls.group_by(*run_columns(given), day=pl.col("clock").dt.date())
    varies = runs.agg(varies=pl.col("clock").n_unique() > 1, calls=pl.len()).filter(pl.col("calls") > 1)
    return varies["varies"].sum() > VARYING_RUNS_SHARE * varies.height


def _may_hold_times(column: pl.Series) -> bool:
    return cells.as_text(column.unique()).str.contains(r":|\d{12}|\d{5}[.,]\d{5}").any()


def days_of(column: pl.Series, date_parser: DateParser) -> Read:
    """The day of each time, whatever its offset. `derive` puts the service date in its place."""
    days = times.readings(column, date_parser).values.struct.field("clock").dt.date()
    written = times.days(column, date_parser).values
    return Read(pl.select(pl.coalesce(pl.when(days > NO_DATE).then(days), written)).to_series())


def derive(db: Connection, *, was_given: bool) -> list[str]:
    """Date each staged run by its first planned time. Gives a note where that overrules the file."""
    run_file(db, __file__, "service_dates")
    note = "its service dates are the times of its calls, so each run was dated by its first planned time"
    return [note] if was_given else []
