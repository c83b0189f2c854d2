"""Calls written for tests."""

from datetime import UTC, date, datetime, timedelta

import polars as pl

from knockon._flows.feeds.load import load_files
from knockon._flows.refresh.study import load_study
from knockon._flows.settings.schema import Refresh, Settings
from knockon._ingest.load.run import Incoming
from knockon._warehouse.store import published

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


def study_of(home, rows, **request):
    """Load rows through the real reader, and give the study that a refresh would make of them."""
    path = write_calls(home.path / "calls.csv", rows)
    [load] = load_files(home, [Incoming(path, str(path))])
    assert load.status != "failed", load.message
    with published(home) as db:
        return load_study(db, "calls", Refresh(**request), Settings())
