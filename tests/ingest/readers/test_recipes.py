"""The traps in the operators' exports, on invented rows."""

import gzip
import io
import json
from datetime import date

import polars as pl
import pytest

from knockon._ingest import recipes
from knockon._ingest.errors import IngestError
from knockon._ingest.fetch import samples
from knockon._ingest.files import limits
from tests.railways.digitraffic import row, train

DAY = date(2026, 2, 3)
RUNS = """select train_number, list(station order by stop_sequence), max(flag) from core.calls
    group by train_number, service_date order by all"""


@pytest.fixture
def by_recipe(read):
    return lambda name, content: read(content, query=recipes.query(name), timezone=recipes.zone(name))


def german(ride, calls, day=3, **columns):
    """A call is `station position planned changed`, and arrives and departs at one time."""
    for text in calls:
        station, position, planned, changed = text.split()
        times = {"planned": planned, "change": changed}
        yield {
            "eva": f"0{station}",
            "station_name": f"Ort {station}",
            "train_number": str(ride),
            "train_type": "RE",
            "train_line_ride_id": f"-{ride}",
            "train_line_station_num": int(position),
            "is_additional_stop": int(position) >= 100,
            **{
                f"{event}_{kind}_time": f"2026-02-0{day} {time}:00"
                for event in ("arrival", "departure")
                for kind, time in times.items()
            },
        } | columns


def table(*runs):
    return pl.DataFrame([call for run in runs for call in run], infer_schema_length=None).write_csv()


def test_german_added_stops_and_replacements(ingest_named, query):
    usual = ["1 1 09:00 09:00", "2 2 09:20 09:20", "3 3 09:40 09:40"]
    late = ["1 1 09:00 09:30", "2 2 09:20 09:50", "3 3 09:40 10:10"]
    content = table(
        german(10, [*usual, "7 100 09:30 09:32", "8 101 09:50 09:51"]),
        german(10, [*late, "7 100 09:00 09:45"], day=4),
        german(10, usual, day=5),
        german(20, usual, is_canceled=True),
        german(21, late, replaced_train_number="20"),
    )
    ingest_named({"month.csv": content}, "--recipe", "deutsche-bahn")
    assert [(stations, flag) for number, stations, flag in query(RUNS) if number == "10"] == [
        (list(order), None) for order in ("123", "12738", "1723")
    ]
    added = "select station, arrival_delay_s from core.calls where unplanned order by service_date, station"
    assert query(added) == [("7", 120), ("8", 60), ("7", None)]
    assert query("select stops, cancellations from punctuality_by_day where service_date = ?", DAY) == [
        (6, 0)
    ]


def test_a_german_added_stop_is_placed_in_a_spreadsheets_dates_too(by_recipe):
    content = table(german(10, ["1 1 09:00 09:30", "2 2 09:20 09:50", "7 100 09:00 09:45"]))
    rows = by_recipe("deutsche-bahn", content.replace("2026-02-03", "03.02.2026"))
    assert {call["station"]: call["stop_sequence"] for call in rows} == {"1": 1, "7": 2, "2": 3}


def test_german_lines_are_told_apart_by_region_and_buses_are_left_out(by_recipe):
    def ride(number, first, second, line, **columns):
        calls = [f"{first} 1 09:00 09:00", f"{second} 2 09:10 09:10"]
        return german(number, calls, line_number=line, **columns)

    trains = [
        ride(1, 1, 2, "1"),
        ride(2, 3, 4, "1"),
        ride(3, 2, 3, "1"),
        ride(4, 8, 9, "1"),
        ride(5, 1, 9, "2"),
    ]
    buses = [ride(6, 1, 2, line) for line in ("SEV", "SEV 3", "EV", "Bus RE2")]
    rows = by_recipe("deutsche-bahn", table(*trains, ride(7, 1, 2, "RB3", train_type="EVB"), *buses))
    lines = {call["train_number"]: call["line"] for call in rows}
    assert lines == {**dict.fromkeys("123", "RE 1 (Ort 1)"), "4": "RE 1 (Ort 8)", "5": "RE 2", "7": "RB3"}
    assert rows.left_out == 8


def finnish(number, stations, middle=({}, {}), last=None, **fields):
    first, between, end = stations
    rows = [
        row(DAY, first, "departure", 30000, commercialTrack="4"),
        row(DAY, between, "arrival", 30600, **middle[0]),
        row(DAY, between, "departure", 30660, **middle[1]),
        row(DAY, end, "arrival", 31200, **(last or {})),
    ]
    return train(DAY, number, rows, **fields)


OPERATIONAL = {"commercialStop": False}
FINNISH = [
    finnish(1, "ÄBC", (OPERATIONAL | {"codes": ["M1", "L201"]}, OPERATIONAL | {"codes": ["K"]})),
    finnish(2, "CBÄ", (OPERATIONAL, OPERATIONAL | {"cancelled": True}), {"cancelled": True}),
    finnish(3, "ÄBD", cancelled=True),
    finnish(4, "ÄBC", commuterLineID="R"),
]


def test_a_finnish_day_loads_as_it_comes(ingest_named, query):
    ingest_named({str(DAY): json.dumps(FINNISH)}, "--recipe", "digitraffic")
    columns = "line, passes, cancelled, departure_cancelled, arrival_cause, departure_cause"
    assert query(f"select {columns} from core.calls where station = 'B' order by train_number") == [
        ("IC C-Ä", True, False, False, "M1,L201", "K"),
        ("IC C-Ä", False, False, True, None, None),
        ("IC D-Ä", False, True, True, None, None),
        ("R", False, False, False, None, None),
    ]
    platforms = "select distinct planned_platform, actual_platform from core.calls where stop_sequence = 1"
    assert query(platforms) == [("4", None)]


def test_nested_json_is_the_same_however_it_is_saved(by_recipe):
    trains, parquet = FINNISH[:1], io.BytesIO()
    pl.read_json(json.dumps(trains).encode()).write_parquet(parquet)
    expected = by_recipe("digitraffic", json.dumps(trains))
    assert len(expected) == 4
    for content in [
        json.dumps(trains, indent=2, ensure_ascii=False).encode("utf-16"),
        json.dumps(trains[0], indent=2).replace("\n", "\r\n").encode("utf-8-sig"),
        gzip.compress(json.dumps([trains[0] | {"note": "x" * limits.LINE_BYTES}]).encode(), 1),
        json.dumps(trains[0]),
        "\n".join(
            json.dumps(trains[0] | {"timeTableRows": None} | one) for one in trains[0]["timeTableRows"]
        ),
        parquet.getvalue(),
    ]:
        assert by_recipe("digitraffic", content) == expected


@pytest.mark.parametrize(
    ("content", "message"), [(json.dumps(FINNISH)[:-9], "cut short"), ("[]", "no records")]
)
def test_a_faulty_document_is_explained(by_recipe, content, message):
    with pytest.raises(IngestError, match=message):
        by_recipe("digitraffic", content)


def test_a_long_list_is_sampled_by_its_whole_elements():
    content = json.dumps(FINNISH * 200, ensure_ascii=False).encode()
    sample = samples.first_part("day", [content[: samples.TEXT_BYTES + 1], b"unread"])
    assert not sample.unreadable_kind and json.loads(sample.content)[:4] == FINNISH


def test_swiss_stations_have_one_code_and_old_estimates_are_measured(by_recipe):
    header = (
        "BETRIEBSTAG;BPUIC;AN_PROGNOSE_STATUS;FAHRT_BEZEICHNER;PRODUKT_ID;LINIEN_ID;ANKUNFTSZEIT;AN_PROGNOSE;"
        "BETREIBER_ABK;LINIEN_TEXT;VERKEHRSMITTEL_TEXT;FAELLT_AUS_TF;DURCHFAHRT_TF;HALTESTELLEN_NAME;"
        "ABFAHRTSZEIT;AB_PROGNOSE;AB_PROGNOSE_STATUS"
    )
    calls = [
        "06.05.2018;8503000;GESCHAETZT",
        "06.05.2018;850300012;PROGNOSE",
        "07.05.2018;ch:1:sloid:3000;GESCHAETZT",
        "07.05.2018;ch:1:sloid:3000:4:7;REAL",
    ]
    rows = by_recipe(
        "swiss", "\n".join([header, *(f"{call};f;Zug;5;09:00;09:01{';' * 9}" for call in calls)])
    )
    assert rows.column("station") == ["8503000"] * 4
    assert rows.column("arrival_forecast") == [False, True, True, False]


def test_belgian_points_of_one_planned_minute_are_in_their_actual_order(ingest_named, query):
    header = "DATDEP,TRAIN_NO,RELATION,PTCAR_LG_NM_NL,"
    header += "PLANNED_DATE_DEP,PLANNED_TIME_DEP,REAL_DATE_DEP,REAL_TIME_DEP"
    points = [("P", "7:00:00", "7:00:10"), ("R", "7:04:00", "7:05:15"), ("Q", "7:04:00", "7:04:35")]
    lines = [
        f"03FEB2026,{number},{relation},{point},03FEB2026,{planned},03FEB2026,{real}"
        for number, relation in enumerate(["S10-1", "S5", "IC 12-2"])
        for point, planned, real in points
    ]
    ingest_named({"month.csv": "\n".join([header, *lines])}, "--recipe", "infrabel")
    assert query(RUNS) == [(number, ["P", "Q", "R"], None) for number in "012"]
    lines = query("select distinct line, category from core.calls order by 1")
    assert lines == [("IC 12-2", "IC"), ("S10-1", "S"), ("S5", "S")]


@pytest.mark.parametrize(
    ("column", "cells", "cancelled"),
    [
        ("vklvos_plan_actueel", ";", True),
        ("vklvos_plan_actueel", ";23-2-2026 08:00", False),
        ("x", ";", False),
    ],
)
def test_a_prorail_event_without_a_current_plan_is_cancelled(by_recipe, column, cells, cancelled):
    content = f"treinnr;drp;drp_act;plan;uitvoer;{column}\n52;X;V;23-2-2026 08:00;{cells}\n"
    assert by_recipe("prorail", content).column("cancelled") == [cancelled]


def test_a_file_of_buses_alone_is_left_out_and_is_no_failure(knockon, query, tmp_path):
    bus = german(1, ["1 1 12:00 12:00", "2 2 12:50 12:50"], line_number="SEV")
    (path := tmp_path / "buses.csv").write_text(table(bus), encoding="utf-8")
    done = knockon("ingest", path, "--recipe", "deutsche-bahn")
    assert done.returncode == 0 and "left out 2 of its 2 rows" in done.stderr
    assert query("select count(*) from core.calls") == [(0,)]
