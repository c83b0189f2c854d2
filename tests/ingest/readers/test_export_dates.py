"""Dates and times as exports write them, and service dates that must be derived."""

from datetime import date

import pytest

from knockon._ingest.errors import IngestError
from tests.ingest.conftest import utc

HEADER = "service_date;train_number;station;planned_arrival\n"


def arrivals(read, day, *times):
    return read(HEADER + "".join(f"{day};{n};A;{time}\n" for n, time in enumerate(times)), timezone="UTC")


@pytest.mark.parametrize(
    "day", ["04FEB2025", "4feb25", "04-Feb-25", "Feb 4, 2025", "4. February 2025", "20250204", "45692"]
)
def test_a_date_may_be_compact_or_serial(read, day):
    assert arrivals(read, day, "8:00").column("service_date") == [date(2025, 2, 4)]


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        (["0742", "2315", "0742H"], ["07:42:00", "23:15:00", "07:42:30"]),
        (["742", "5", "2315.0"], ["07:42:00", "00:05:00", "23:15:00"]),
        (["074210", "231500"], ["07:42:10", "23:15:00"]),
        (["74210", "231500"], ["07:42:10", "23:15:00"]),
        (["04FEB2025:07:42:10", "20250204074210", "20250204T0742"], ["07:42:10", "07:42:10", "07:42:00"]),
        (["45692,320949074", "45692,5", "45692"], ["07:42:10", "12:00:00", "00:00:00"]),
        (["0.320949074", "0.75"], ["07:42:10", "18:00:00"]),
        (["0742", "0775"], ["07:42:00", None]),
        (["462", "417"], [None, None]),  # Minutes since midnight.
    ],
)
def test_a_column_shows_what_its_bare_numbers_are(read, cells, times):
    expected = [time and utc(f"2025-02-04 {time}") for time in times]
    assert arrivals(read, "2025-02-04", *cells).column("planned_arrival") == expected


@pytest.mark.parametrize(("cell", "words"), [("45692.32", "serial dates"), ("1738654930", "since 1970")])
def test_a_number_that_is_not_read_is_explained(read, cell, words):
    rows = arrivals(read, "2025-02-04", cell)
    assert (rows.column("reason"), words in rows.notes[0]) == (["unreadable planned_arrival"], True)


def days_of(rows):
    return [row["service_date"].day for row in rows]


def nights(*times, dated=lambda time: ""):
    header = f"{dated('service_date')}train_number,station,planned_arrival\n"
    stamps = [(f"2025-02-0{time[0]} {time[2:7]}", time[8]) for time in times]
    return header + "".join(f"{dated(stamp)}9,{station},{stamp}\n" for stamp, station in stamps)


@pytest.mark.parametrize(
    ("times", "days"),
    [
        (["4 23:40 A", "5 00:30 B", "5 23:40 A", "6 00:30 B"], [4, 4, 5, 5]),
        (["4 00:30 B", "4 23:40 A", "5 00:30 B"], [3, 4, 4]),
        (["4 00:10 A", "4 00:50 B"], [4, 4]),
        (["4 21:00 A", "5 06:00 B", "5 21:00 A", "6 06:00 B"], [4, 4, 5, 5]),
        (["4 16:00 A", "4 23:00 B", "5 06:00 C", "5 16:00 A", "5 23:00 B", "6 06:00 C"], [4, 4, 4, 5, 5, 5]),
    ],
)
def test_a_run_is_dated_by_its_first_planned_time(read, times, days):
    assert days_of(read(nights(*times), timezone="Europe/Vienna")) == days


@pytest.mark.parametrize("offset", ["", "+01:00"])
def test_a_date_that_is_each_calls_time_is_overruled(read, offset):
    times = ["4 23:40 A", "4 23:55 B", "5 00:30 C", "5 23:40 A", "5 23:55 B", "6 00:30 C"]
    content = nights(*times, dated=lambda time: f"{time}{offset * time[0].isdigit()},")
    rows = read(content, timezone="Europe/Vienna")
    assert (days_of(rows), "dated by its first planned time" in rows.notes[0]) == ([4, 4, 4, 5, 5, 5], True)


def test_a_date_that_is_the_runs_start_is_kept(read):
    content = HEADER + "2025-02-04 23:10;9;B;2025-02-05 00:30\n2025-02-04 23:10;9;C;2025-02-05 00:50\n"
    assert days_of(read(content, timezone="UTC")) == [4, 4]


def test_times_of_day_need_a_date(read):
    with pytest.raises(IngestError, match="no column service_date"):
        read("train_number,station,planned_arrival\n1,A,8:00", timezone="UTC")
