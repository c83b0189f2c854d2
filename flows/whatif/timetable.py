"""Reading another timetable, through a throwaway home so that the warehouse never sees it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from knockon._flows.console import warn
from knockon._flows.errors import UsageError
from knockon._flows.feeds.load import describe, find_files, load_files, warnings
from knockon._flows.refresh.calls import load_calls
from knockon._flows.settings.flags import with_flags
from knockon._flows.settings.schema import Settings
from knockon._models.records.periods import Period
from knockon._models.whatif.changes.timetable import matched_days
from knockon._warehouse.connection import Connection, scalar
from knockon._warehouse.home import Home
from knockon._warehouse.store import published


def read_timetable(
    records: Connection, path: Path, period: str | None, source: str, days: Sequence[date], settings: Settings
) -> tuple[pl.DataFrame, dict[date, date]]:
    """Its prepared calls, and which of its days is to run on each recorded day."""
    options = with_flags(settings, source).read_options
    zone = scalar(
        records, "select arg_max(options ->> 'timezone', load_id) from core.loads where source = ?", source
    )
    options = replace(options, dates=period, timezone=options.timezone or zone)
    with TemporaryDirectory(prefix="knockon-") as folder:
        home = Home(Path(folder))
        loads = load_files(home, find_files([path], source, None, options))
        if failed := [load for load in loads if load.status == "failed"]:
            raise UsageError("; ".join(map(describe, failed)))
        for load in loads:
            for warning in warnings(load):
                warn(warning)
            if load.rows_rejected:
                warn(f"{load.file}: {load.rows_rejected:,} rows cannot be read and are left out")
        if not any(load.rows_loaded for load in loads):
            raise UsageError(f"there is no timetable of a known format in {path}")
        with published(home) as db:
            listed = db.execute("select distinct service_date from core.calls order by 1").fetchall()
            its_days = [day for (day,) in listed if not period or day in Period.parse(period)]
            if not its_days:
                raise UsageError(f"{path} has no trains" + (f" in {period}" if period else ""))
            matched = matched_days(days, its_days)
            return load_calls(db, source, sorted(set(matched.values())), settings), matched
