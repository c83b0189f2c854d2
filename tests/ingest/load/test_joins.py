import pytest

from knockon._flows.feeds.join import update_joins
from knockon._flows.settings.joins import Join
from knockon._ingest.errors import IngestError
from tests.ingest.readers.czptt_messages import location, path, route

JOINS = {"cz": Join(timetable="czptt", delays="calls")}
HEADER = "service_date,train_number,station,planned_arrival,arrival_delay_min,planned_departure,departure_delay_min,cancelled"  # noqa: E501
RATES = """select day(service_date), matched, timetable_only, delays_only from core.joins
    where match_rate is not null order by 1"""


@pytest.fixture
def delays(ingest):
    return lambda *rows: ingest("\n".join([HEADER, *rows]), flags=["--timezone", "Europe/Prague"])


def test_both_sides_keep_what_the_other_lacks(ingest, delays, home, query, capsys):
    ingest(path(route(CZPassengerServiceNumber=1031)))
    delays(
        "2026-03-03,Os 6040,10002,8:10,2,8:11,3,",
        "2026-03-03,Os 6040,10009,8:15,3,,,",
        "2026-03-03,Os 6040,Ves 10003 hl.n.,8:22,1,,,",
        "2026-03-03,Os 6040,10004,8:30,,,,true",
        "2026-03-03,9999,10002,8:10,5,,,",
    )
    update_joins(home, JOINS)
    assert query(
        """select train_number, station, line, arrival_delay_s, departure_delay_s, cancelled, planned_platform
        from core.calls where source = 'cz' order by run_id, stop_sequence"""
    ) == [
        ("6040", "10001", "1031", None, None, False, "2a"),
        ("6040", "10002", "1031", 120, 180, False, "2a"),
        ("Os 6040", "10009", "1031", 180, None, False, None),
        ("6040", "10003", "1031", 180, None, False, "2a"),
        ("6040", "10004", "1031", None, None, True, "2a"),
        ("9999", "10002", "9900", 300, None, False, None),
    ]
    assert query(RATES) == [(3, 3, 1, 2)]
    assert query("select calls from core.coverage where source = 'cz'") == [(6,)]
    assert "POOR MATCH in joins.cz: 60.0%" in capsys.readouterr().err


def test_feeds_whose_day_turns_at_different_hours(ingest, delays, home, query, capsys):
    ingest(path([location(10001, None, "23:50"), location(10002, "00:10/1")], "1"))
    delays("2026-03-03,6040,10002,0:10,4,,,")
    update_joins(home, JOINS)
    joined = "select day(service_date), station, arrival_delay_s from core.calls where source = 'cz'"
    assert query(f"{joined} order by station") == [(2, "10001", None), (2, "10002", 240)]
    assert "POOR" not in capsys.readouterr().err


def test_only_what_changed_is_joined_again(ingest, delays, home, query):
    ingest(path(route(), "1" * 9))
    delays("2026-03-02,6040,10002,8:10,1,,,")
    update_joins(home, JOINS)
    published = home.warehouse.stat().st_mtime_ns
    update_joins(home, JOINS)
    assert home.warehouse.stat().st_mtime_ns == published

    first = "select distinct load_id from core.calls where source = 'cz' and day(service_date) = 2"
    before = query(first)
    delays("2026-03-09,6040,10002,8:10,1,,,")
    update_joins(home, JOINS)
    assert (query(RATES), query(first)) == ([(2, 1, 3, 0), (9, 1, 3, 0)], before)

    ingest(path(route(12), "1", created="2026-02-01"))
    update_joins(home, JOINS)
    assert query(RATES) == [(2, 0, 4, 1), (9, 0, 0, 1)]
    assert query("select count(*) from core.calls where source = 'cz'") == [(6,)]


def test_what_stands_in_the_way_is_named(ingest, delays, home, capsys):
    ingest(path(route()))
    update_joins(home, JOINS)
    assert "waits for calls in source calls" in capsys.readouterr().err
    delays("2024-07-23,6040,10002,8:10,1,,,")
    update_joins(home, JOINS)
    assert "--dates 2024-07-23..2024-07-23" in capsys.readouterr().err
    with pytest.raises(IngestError, match="a loaded source has that name"):
        update_joins(home, {"czptt": JOINS["cz"]})
