"""The `query` setting, and the recipes that are written in it."""

import io
import json
import select
import socket
from datetime import date, datetime

import polars as pl
import pytest

from knockon._ingest import recipes
from knockon._ingest.errors import IngestError
from tests.ingest.conftest import utc
from tests.ingest.feeds import write

QUERY = """select Tag as service_date, "Zug Nr" as train_number, Ort as station, Soll as planned_arrival,
    reason::int * 60 as arrival_delay_s from file where Art = 'Zug'"""
ROWS = {
    "Tag": [date(2025, 5, 6)] * 2,
    "Zug Nr": ["007", "8"],
    "Ort": ["Žďár", "B"],
    "Art": ["Zug ", "Bus"],
    "Soll": [datetime(2025, 5, 6, 9, 30)] * 2,
    "reason": [2, None],
}


def saved(kind):
    frame, buffer = pl.DataFrame(ROWS), io.BytesIO()
    if kind == "cp1250":
        return f"Přehled za květen\n\n{frame.write_csv(separator=';')}".encode(kind)
    getattr(frame, f"write_{kind}")(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("kind", ["cp1250", "parquet", "ndjson", "excel"])
def test_a_query_reads_any_table(read, kind):
    rows = read(saved(kind), query=QUERY, timezone="Europe/Prague")
    [row] = rows
    assert (row["train_number"], row["station"], row["arrival_delay_s"]) == ("007", "Žďár", 120)
    assert (row["planned_arrival"], rows.left_out) == (utc("2025-05-06 07:30"), 1)


def test_typed_results_are_read_in_the_sources_zone(read):
    query = """select Tag::date as service_date, 5 as train_number, Ort as station,
        time '09:30' as planned_arrival, Soll::timestamptz + interval 90 second as actual_arrival,
        true as arrival_forecast from file limit 1;"""
    [row] = read(saved("csv"), query=query, timezone="Europe/Prague")
    assert (row["actual_arrival"] - row["planned_arrival"]).seconds == 90
    assert row["arrival_forecast"]


def test_a_malformed_line_is_rejected_beside_the_result(read):
    rows = read(saved("csv") + b"2025-05-06,9\n", query=QUERY, timezone="UTC")
    assert (rows[1]["row"], rows[1]["content"], rows.left_out) == (3, "2025-05-06,9", 1)


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("select Gleis from file", "the query failed: .*Gleis.*The file's columns are 'Tag', 'Zug Nr'"),
        ("selekt 1", "the query failed"),
        ("select Ort as station from file", "no table of plain calls: it has no column train_number"),
        (QUERY.replace("reason::int", "Ort::int"), "Could not convert"),
        (QUERY.replace("as station", "as station, Art as station"), "'station' twice"),
        (f"create table kept as {QUERY}", "one SELECT"),
        (f"set enable_external_access = true; {QUERY}", "one SELECT"),
    ],
)
def test_a_faulty_query_is_explained(read, query, message):
    with pytest.raises(IngestError, match=message):
        read(saved("csv"), query=query, timezone="UTC")


def test_a_query_reaches_no_file_and_no_network(read, tmp_path):
    other = write(tmp_path / "other.csv", saved("csv"))
    for table in (f"'{other}'", f"read_csv('{other}')", f"read_text('{other}')", f"glob('{tmp_path}/*')"):
        with pytest.raises(IngestError, match="may read only the table `file`"):
            read(saved("csv"), query=QUERY.replace("from file", f"from {table}"), timezone="UTC")
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"read_csv('http://127.0.0.1:{server.getsockname()[1]}/calls.csv')"
        with pytest.raises(IngestError, match="may read only the table `file`"):
            read(saved("csv"), query=QUERY.replace("from file", f"from {address}"), timezone="UTC")
        assert not select.select([server], [], [], 0)[0]


def test_a_query_is_counted_and_kept_with_its_load(ingest_named, knockon, home, query):
    write(home.settings, f"[sources.own]\ntimezone = 'UTC'\nquery = '''{QUERY}'''")
    done = ingest_named({"a.csv": saved("csv")}, "--source", "own")
    assert "2 rows read = 1 loaded + 0 duplicate + 1 rejected" in done.stdout
    assert "the query left out 1 of its 2 rows" in done.stderr
    before = query("from core.calls")
    home.settings.unlink()
    assert knockon("rebuild").returncode == 0
    assert query("from core.calls") == before
    assert query("from core.rejects") == []
    assert query("select rows_rejected, rows_left_out from core.loads") == [(1, 1)]


def json_lines(train, *events):
    return "\n".join(json.dumps(train | event) for event in events)


# In each, train 52 leaves X a minute late, and reaches Y two minutes late just after midnight.
EXPORTS = {
    "prorail": """nvgb_verkeersdatum;basic|treinnr;basic|drp;basic|drp_act;basic|plan;basic|uitvoer
        13-5-2025;52;X;R;13-5-2025 23:30;13-5-2025 23:30
        13-5-2025;52;X;V;13-5-2025 23:50;13-5-2025 23:51
        13-5-2025;52;Y;K_A;14-5-2025 00:10;14-5-2025 00:12""",
    "digitraffic": json_lines(
        {"trainNumber": 52, "departureDate": "2025-05-13", "causes": [], "trainStopping": True},
        {"stationShortCode": "X", "type": "DEPARTURE"}
        | {"scheduledTime": "2025-05-13T20:50:00.000Z", "actualTime": "2025-05-13T20:51:00.000Z"},
        {"stationShortCode": "Y", "type": "ARRIVAL"}
        | {"scheduledTime": "2025-05-13T21:10:00.000Z", "liveEstimateTime": "2025-05-13T21:12:00.000Z"},
    ),
    "swiss": "BETRIEBSTAG;FAHRT_BEZEICHNER;BETREIBER_ABK;PRODUKT_ID;LINIEN_ID;LINIEN_TEXT;"
    "VERKEHRSMITTEL_TEXT;FAELLT_AUS_TF;DURCHFAHRT_TF;BPUIC;HALTESTELLEN_NAME;"
    """ANKUNFTSZEIT;AN_PROGNOSE;AN_PROGNOSE_STATUS;ABFAHRTSZEIT;AB_PROGNOSE;AB_PROGNOSE_STATUS
        13.05.2025;f1;O;Zug;52;S2;S;false;false;X;Ex;;;;13.05.2025 23:50;13.05.2025 23:51:00;REAL
        13.05.2025;f1;O;Zug;52;S2;S;false;false;Y;Wy;14.05.2025 00:10;14.05.2025 00:12:00;GESCHAETZT;;;
        13.05.2025;f2;O;Tram;3;3;T;false;false;Y;Wy;13.05.2025 09:10;;UNBEKANNT;;;""",
    "infrabel": "DATDEP,TRAIN_NO,PTCAR_LG_NM_NL,PLANNED_DATE_ARR,PLANNED_TIME_ARR,REAL_DATE_ARR,"
    """REAL_TIME_ARR,PLANNED_DATE_DEP,PLANNED_TIME_DEP,REAL_DATE_DEP,REAL_TIME_DEP
        13MAY2025,52,X,,,,,13MAY2025,23:50:00,13MAY2025,23:51:00
        13MAY2025,52,Y,14MAY2025,0:10:00,14MAY2025,0:12:00,NA,NA,NA,NA""",
    "deutsche-bahn": "eva,train_name,train_type,train_line_ride_id,train_line_station_num,is_canceled,"
    """arrival_planned_time,arrival_change_time,departure_planned_time,departure_change_time
        X,52,RB,-8,1,false,,,2025-05-13 23:50:00,2025-05-13 23:51:00
        Y,52,RB,-8,2,false,2025-05-14 00:10:00,2025-05-14 00:12:00,,
        Y,SEV 1,Bus,-9,2,false,2025-05-14 00:15:00,,,""",
    "british": """date_of_service,rid,location,gbtt_pta,actual_ta,gbtt_ptd,actual_td
        2025-05-13,52,X,,,2350,2351
        2025-05-13,52,Y,0010,0012,,""",
}


@pytest.mark.parametrize("name", recipes.names())
def test_a_recipe_reads_its_layout(read, name):
    first, last = read(EXPORTS[name], query=recipes.query(name), timezone=recipes.zone(name))
    for row, station in ((first, "X"), (last, "Y")):
        assert (row["service_date"], row["train_number"], row["station"]) == (
            date(2025, 5, 13),
            "52",
            station,
        )
    assert (first["actual_departure"] - first["planned_departure"]).total_seconds() == 60
    assert (last["planned_arrival"] - first["planned_departure"]).total_seconds() == 20 * 60
    assert (last["actual_arrival"] - last["planned_arrival"]).total_seconds() == 120
    assert (first["planned_departure"].timestamp() + first["utc_offset_s"]) % 86400 == 23 * 3600 + 50 * 60
    is_forecast = [any(row[key] for key in row if "forecast" in key) for row in (first, last)]
    assert is_forecast == [False, name in ("digitraffic", "swiss")]
    assert "Made from descriptions" in recipes.query(name)


def test_a_title_is_no_header_though_the_query_names_no_column_in_full(read):
    content = "Realisatie;mei;;;;\n" + EXPORTS["prorail"]
    assert read(content, query=recipes.query("prorail"), timezone="UTC").column("station") == ["X", "Y"]


def test_a_printed_recipe_is_the_same_as_a_named_one(ingest_named, knockon, home, query):
    ingest_named({"a.csv": EXPORTS["swiss"]}, "--recipe", "swiss")
    assert query("select source, name from core.stations order by 2") == [("swiss", "Ex"), ("swiss", "Wy")]
    write(home.settings, knockon("recipe", "swiss").stdout)
    assert "already loaded" in ingest_named({"a.csv": EXPORTS["swiss"]}, "--source", "swiss").stdout
    assert "keep one" in ingest_named({"a.csv": EXPORTS["swiss"]}, "--recipe", "swiss", status=2).stderr
