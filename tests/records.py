"""Calls written for tests."""

from datetime import UTC, date, datetime, timedelta
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from knockon._flows.feeds.load import load_files
from knockon._flows.refresh.study import load_study
from knockon._flows.settings.schema import Refresh, Settings
from knockon._ingest.load.run import Incoming, load_together
from knockon._warehouse import migrations
from knockon._warehouse.connection import connect
from knockon._warehouse.home import Home
from knockon._warehouse.store import published
from knockon._warehouse.tables import all_tables

MONDAY = date(2025, 3, 3)


def call(train, station, arrival=None, departure=None, late=(0, 0), day=0, **columns):
    """A row of plain calls. Times are minutes after midnight UTC; `late` is the two delays in seconds."""
    service_date = MONDAY + timedelta(day)
    midnight = datetime.combine(service_date, datetime.min.time(), UTC)
    row = {"service_date": service_date.isoformat(), "train_number": str(train), "station": station}
    for event, minute, delay in (("arrival", arrival, late[0]), ("departure", departure, late[1])):
        row[f"planned_{event}"] = (
            None if minute is None else (midnight + timedelta(minutes=minute)).isoformat()
        )
        row[f"{event}_delay_s"] = None if minute is None or delay is None else round(delay)
    return row | columns


def write_calls(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    pl.DataFrame(rows, infer_schema_length=None).write_csv(path)
    return path


class _MemoryDraft:
    """Takes the place of a draft warehouse. Opening a file costs more than loading a test's few rows."""

    def __init__(self, home):
        self.home = home

    def write(self):
        db = _memory().cursor()
        db.execute("set timezone = 'UTC'")
        return db

    read = write


@cache
def _memory():
    db = connect()
    migrations.create(db)
    return db


def study_from(rows, **request):
    """The study that a refresh would make of these rows, through the real reader but without a home."""
    with TemporaryDirectory() as folder:
        draft = _MemoryDraft(Home(Path(folder)))
        with draft.write() as db:
            for table in all_tables():
                if table.startswith("core."):
                    db.execute(f"delete from {table}")
        draft.home.scratch.mkdir()
        path = write_calls(draft.home.path / "calls.csv", rows)
        [load] = load_together(draft, [Incoming(path, str(path), "calls", "calls")])
    assert load.status != "failed", load.message
    with draft.read() as db:
        return load_study(db, "calls", Refresh(**request), Settings())


def study_of(home, rows, **request):
    """The same for a test that also needs the rows in the warehouse of a home."""
    path = write_calls(home.path / "calls.csv", rows)
    [load] = load_files(home, [Incoming(path, str(path))])
    assert load.status != "failed", load.message
    with published(home) as db:
        return load_study(db, "calls", Refresh(**request), Settings())
