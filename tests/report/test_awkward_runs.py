"""Diagrams of runs that are cut in two, go round a ring, or meet a change of the clocks."""

from itertools import groupby

import pytest

from tests.records import call, write_calls


def run(stations, start=360):
    last = len(stations) - 1
    return [
        call(1, name, start + 6 * n - 1 if n else None, start + 6 * n if n < last else None, (30, 30))
        for n, name in enumerate(stations)
    ]


@pytest.fixture
def sheet_of(knockon, drawn, tmp_path):
    def sheet(rows, *words):
        path = write_calls(tmp_path / "calls.csv", rows)
        assert knockon("ingest", path, "--timezone", "Europe/Amsterdam").returncode == 0
        [only] = drawn(*words)
        return only

    return sheet


def lines(sheet, time, joined_by):
    """The stations that each line joins."""
    points = [point for point in sheet["points"] if point[time] is not None]
    return [
        "".join(name for name, _ in groupby(point["place"] for point in line))
        for _, line in groupby(points, lambda point: point[joined_by])
    ]


@pytest.mark.parametrize("marks_the_ends", [True, False])
def test_the_actual_line_stops_where_a_run_is_cancelled(sheet_of, marks_the_ends):
    rows = run("PQRSTU")
    rows[2]["cancelled"] = rows[3]["cancelled"] = True
    rows[1]["departure_cancelled"] = rows[4]["arrival_cancelled"] = marks_the_ends
    sheet = sheet_of(rows, "P", "U")
    assert lines(sheet, "actual", "stretch") == ["PQ", "TU"]
    assert lines(sheet, "planned", "path") == ["PQRSTU"]


@pytest.mark.parametrize(
    ("ends", "way", "line"),
    [("FA", "FA", "FA"), ("AF", "AF", "FA"), ("AC", "ABC", "ABC"), ("AD", "ABCD", "ABCD")],
)
def test_a_ring_is_drawn_the_short_way_round(sheet_of, ends, way, line):
    sheet = sheet_of(run("ABCDEFA"), *ends)
    assert "".join(sheet["labels"]) == way
    assert lines(sheet, "actual", "stretch") == [line]


@pytest.mark.parametrize("day", [27, 237])  # The clocks change at 01:00 UTC on 30 March and on 26 October.
def test_a_run_keeps_its_order_and_pace_when_the_clocks_change(sheet_of, day):
    rows = [
        call(1, name, 50 + 6 * n - 1 if n else None, 50 + 6 * n if n < 3 else None, day=day)
        for n, name in enumerate("ABCD")
    ]
    sheet = sheet_of(rows, "A", "D")
    assert lines(sheet, "actual", "stretch") == ["ABCD"]
    assert sheet["points"][-1]["actual"] - sheet["points"][0]["actual"] == 17 * 60
