"""Real files, checked against their own text as the standard library reads it."""

import csv
import re
import zipfile
from datetime import date, datetime, timedelta

import polars as pl
import pytest


def moment(text):
    return datetime.fromisoformat(text) if text else None


def records(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("name", ["meppel-assen-2019-03_04.csv", "most-2024.csv"])
def test_plain_csv(knockon, query, shared_data, name):
    assert knockon("ingest", shared_data / "calls" / name).returncode == 0
    assert set(query("select train_number, station, planned_arrival, actual_arrival from core.calls")) == {
        (row["train_number"], row["station"], moment(row["planned_arrival"]), moment(row["actual_arrival"]))
        for row in records(shared_data / "calls" / name)
    }


def test_plain_parquet(knockon, query, shared_data):
    path = shared_data / "calls" / "berlin-2025-09.parquet"
    assert knockon("ingest", path).returncode == 0
    summary = (
        "select count(*), count(distinct station), sum(epoch(planned_arrival)::bigint), max(utc_offset_s)"
    )
    given = pl.read_parquet(path)
    expected = (given.height, given["station"].n_unique(), given["planned_arrival"].dt.epoch("s").sum(), 7200)
    assert query(f"{summary} from core.calls") == [expected]


@pytest.mark.parametrize("name", ["services-specimen.csv", "utrecht-pandas-export.csv"])
def test_the_archive(knockon, query, shared_data, name):
    assert knockon("ingest", shared_data / "rdt" / name).returncode == 0
    expected = set()
    for row in records(shared_data / "rdt" / name):
        if "bus" not in row["Service:Type"]:
            planned, ran = moment(row["Stop:Arrival time"]), row["Stop:Arrival cancelled"].lower() == "false"
            actual = planned + timedelta(minutes=float(row["Stop:Arrival delay"])) if ran else None
            expected.add((row["Service:Train number"], row["Stop:Station code"], planned, actual))
    assert (
        set(query("select train_number, station, planned_arrival, actual_arrival from core.calls"))
        == expected
    )
    flagged = query("select distinct train_number, flag from core.calls where flag is not null")
    assert flagged == ([("20236", "a day late")] if "specimen" in name else [])


def test_the_czech_timetable(knockon, query, shared_data):
    timetable = shared_data / "czptt" / "czptt_2026_nymburk.zip"
    assert knockon("ingest", shared_data / "czptt" / "sr70.csv").returncode == 0
    for day in ("2026-01-14", "2026-07-15"):
        assert knockon("ingest", timetable, "--dates", f"{day}..{day}").returncode == 0
    assert query(
        """select strftime(timezone('Europe/Prague', planned_arrival), '%m-%d %H:%M'), utc_offset_s, name
        from core.calls join core.stations using (source, station)
        where train_number = '25822' and station = '53214' order by 1"""
    ) == [("01-14 08:57", 3600, "Nymburk hlavní nádraží"), ("07-15 08:57", 7200, "Nymburk hlavní nádraží")]

    running = ""
    with zipfile.ZipFile(timetable) as archive:
        for text in (archive.read(name).decode() for name in archive.namelist()):
            at = (date(2026, 7, 15) - date.fromisoformat(re.search("<StartDateTime>(.{10})", text)[1])).days
            running += (
                text if at >= 0 and re.search(r"<BitmapDays>(\d+)", text)[1][at : at + 1] == "1" else ""
            )
    counts = "select count(*), count(*) filter (not passes), count(*) filter (does_not_wait) from core.calls"
    marks = ("<CZPTTLocation>", "Type>0001<", "Type>0033<")
    assert query(f"{counts} where service_date = '2026-07-15'") == [tuple(map(running.count, marks))]


def test_the_dutch_station_list(knockon, query, shared_data):
    path = shared_data / "rdt" / "stations-2023-09.csv"
    assert knockon("ingest", path).returncode == 0
    assert dict(query("select station, name from core.stations")) == {
        row["code"]: row["name_long"] for row in records(path)
    }
