from tests.ingest.feeds import at
from tests.ingest.readers.czech_replies import mapped, positions, train_map, vehicle
from tests.ingest.readers.czptt_messages import location, path
from tests.support import write_settings

CALLS = """select train_number, arrival_delay_s, departure_delay_s, forecast, cancelled, delay_copied
    from core.calls order by train_number"""
STOP = ("2026-03-02T08:10:00+01:00", "2026-03-02T08:11:00+01:00")
LATER = {"origin_timestamp": "2026-03-02T08:20:00+01:00"}


def test_golemio_gives_the_delays_of_running_trains_at_their_last_stop(ingest_named, query):
    first = positions(
        vehicle(1, "U1Z301", STOP, (75, 60), "at_stop"),
        vehicle(2, "U1Z301", STOP, (30, 20), "at_stop"),
        vehicle(3, "U1Z301", STOP[:1], (None, 44)),
        vehicle(4, "U1Z301", STOP[:1], (None, -2400), sequence=1),
        vehicle(5, "U1Z301", STOP, (0, 0), "before_track"),
        vehicle(6, "U1Z301", STOP, (0, 0), is_canceled=True),
        vehicle(7, "U1Z301", STOP, (91, 91)),
        vehicle(8, "U1Z301", STOP[:1], (12, None), "after_track", next_stop=None),
        vehicle(9, "U1Z1", STOP, (5, 5), mode=3),
        vehicle(None, "U1Z301", STOP, (5, 5)),
    )
    second = positions(
        vehicle(1, "U1Z301", STOP, (75, 98), **LATER), vehicle(3, "U1Z301", STOP[:1], (None, None), **LATER)
    )
    assert "source golemio" in ingest_named({"a.json": second, "b.json": first}).stdout
    assert query(CALLS) == [
        ("1", 75, 98, False, False, False),
        ("2", 30, 20, True, False, False),
        ("3", None, 44, False, False, False),
        ("4", None, None, False, False, False),
        ("6", None, None, False, True, False),
        ("7", 91, 91, False, False, True),
        ("8", 12, None, False, False, False),
    ]
    assert query("select distinct line, category, utc_offset_s from core.calls") == [("S2", "Os", 3600)]
    assert query("select reason from core.rejects") == [("no train number",)]


def test_the_map_dates_its_clock_times_and_tells_arrivals_from_departures(ingest_named, query):
    ends = {"fn": "Horní Ves", "ln": "Dvůr"}
    before = train_map(
        "03.03.2026 00:03:10",
        mapped(11, "Lhota", "23:55", "00:02", 7, is_standing=True),
        mapped(12, "Horní Ves", "00:10", "00:10", 0, is_standing=True, **ends),
        mapped(13, "Lhota", "23:50", "23:50", 0, s=1),
    )
    after = train_map(
        "03.03.2026 00:06:10",
        mapped(11, "Lhota", "23:58", "00:04", 6),
        mapped(14, "Odb Les", "00:01", "23:59", -2),
        mapped(15, "Dvůr", "00:01", "00:04", 3, **ends),
        mapped(16, "Dvůr", "25:61", "00:04", 3),
    )
    assert "source szmap" in ingest_named({"1.json": before, "2.json": after}).stdout
    assert query(
        "select train_number, station, day(service_date), coalesce(planned_arrival, planned_departure), "
        "arrival_delay_s, departure_delay_s, passes, resolution_s from core.calls order by 1"
    ) == [
        ("11", "Lhota", 2, at("2026-03-02T23:55+01:00"), 420, 360, False, 60),
        ("14", "Odb Les", 2, at("2026-03-03T00:01+01:00"), None, -120, True, 60),
        ("15", "Dvůr", 2, at("2026-03-03T00:01+01:00"), 180, None, False, 60),
    ]
    assert query("select reason from core.rejects") == [("unreadable time",)]


def test_both_feeds_join_with_the_timetable_without_its_codes(ingest_named, query, home):
    joins = "".join(f'[joins.by-{f}]\ntimetable = "czptt"\ndelays = "{f}"\n' for f in ("golemio", "szmap"))
    write_settings(home, joins)
    stops = [
        location(10001, None, "08:00"),
        location(10002, "08:10", "08:10", activities=[]),
        location(10003, "08:10:30", "08:11:30"),
        location(10004, "08:30"),
    ]
    seen = [
        mapped(6040, "Ves 10001 hl.n.", "08:00", "08:01", 1),
        mapped(6040, "V.10004", "08:30", "08:34", 4, rr=1),
    ]
    ingest_named(
        {
            "path.xml": path(stops, "1"),
            "positions.json": positions(vehicle(6040, "U77Z301", STOP, (65, 80))),
            "map.json": train_map("02.03.2026 08:35:00", *seen),
        }
    )
    assert query(
        "select source, station, arrival_delay_s, departure_delay_s from core.calls "
        "where source ^@ 'by-' and coalesce(arrival_delay_s, departure_delay_s) is not null order by 1, 2"
    ) == [("by-golemio", "10003", 65, 80), ("by-szmap", "10001", None, 60), ("by-szmap", "10004", 240, None)]
    assert query("select sum(matched), sum(delays_only) from core.joins") == [(3, 0)]
