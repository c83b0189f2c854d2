import pytest

from knockon._warehouse.stations import Stations
from knockon._warehouse.store import published
from tests.ingest.readers.czptt_messages import path, route

SR70 = """SR70;Tarifní název;NÁZEV20
100011;Horní Újezd město;H.Újezd m.
100022;Dvůr;Dvůr
100033;Dvůr;-
3012;Přívoz;-
;Nic;-
"""
DUTCH = """id,code,uic,name_short,name_medium,name_long
1,NA,8400001,Nw A,Nw Amsterdam,Nieuw Amsterdam
2,G,8000002,G,G,Gronau
"""


def calls(*stations):
    rows = [f"2025-03-03,1,{station},2025-03-03T08:0{at}Z" for at, station in enumerate(stations)]
    return "\n".join(["service_date,train_number,station,planned_arrival", *rows])


@pytest.mark.parametrize("order", [1, -1])
def test_a_list_names_the_stations_of_another_source_in_either_order(ingest, home, query, order):
    for content in (SR70.encode("cp1250"), path(route()))[::order]:
        ingest(content)
    names = query("select name from core.stations where source = 'czptt' order by station")
    assert names == [("Horní Újezd město",), ("Dvůr",), ("Dvůr",), ("Ves 10004 hl. n.",)]
    assert query("select station from core.stations where name = 'Přívoz'") == [("00301",)]
    assert query("select reason, content from core.rejects") == [("no station", ";Nic;-")]
    with published(home) as db:
        stations = Stations(db, "czptt")
    for word in ("10001", "horni ujezd MESTO", "H. Újezd m.", "ves 10001 hl.n."):
        assert stations.find(word) == ["10001"]
    assert (stations.find("dvůr"), stations.find("Přívoz")) == (["10002", "10003"], [])


def test_a_chance_match_names_nothing(ingest, query):
    ingest(DUTCH, calls("na", "XX"), flags=["--source", "own"])
    ingest(calls("D", "E", "F", "G"), flags=["--source", "other"])
    assert query("select name from core.stations where station = 'na' or source = 'other'") == [
        ("Nieuw Amsterdam",)
    ]


def test_the_fare_matrix_holds_no_calls(knockon, tmp_path):
    (tmp_path / "fares.csv").write_text("Station,A,B\nA,XXX,3\nB,3,XXX\n")
    done = knockon("ingest", tmp_path / "fares.csv")
    assert done.returncode == 1
    assert "holds no calls" in done.stderr


def test_a_list_gives_positions_and_one_without_them_takes_none_away(ingest, query):
    czech = """SR70;Tarifní název;GPS X;GPS Y
100011;Horní Újezd;"E17°30'36,000\"\"";"N50°15'00,   \"\""
100022;Dvůr;"E  °00'00,   \"\"";"N  °00'00,   \"\""
"""
    dutch = "code;name_long;geo_lat;geo_lng\nNA;Nieuw Amsterdam;52,719;6,848\nG;Gronau;0;0\nX;Nergens;?;6\n"
    ingest(czech, dutch, calls("10001", "10002", "NA", "G", "X"), flags=["--source", "own"])
    ingest(SR70, DUTCH, flags=["--source", "own"])
    placed = "select station, round(latitude, 3), round(longitude, 3) from core.stations where latitude > -99"
    assert sorted(query(placed)) == [("10001", 50.25, 17.51), ("NA", 52.719, 6.848)]
