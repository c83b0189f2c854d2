"""The rarer parts of the GTFS-Realtime reference, and the faults of PID's feed."""

import pytest
from google.transit import gtfs_realtime_pb2 as realtime

from knockon._flows.refresh.study import load_study
from knockon._flows.settings.schema import Refresh, Settings
from knockon._warehouse.store import published
from tests.ingest.feeds import at, gtfs, gtfs_tables, late, seconds, zipped
from tests.ingest.readers.test_gtfs import DELAYS

STOPS = "stop_id,stop_name,parent_station,platform_code\n" + "\n".join(
    f"{station}{track},Stop {station},{station},{track}" for station in "ABCDX" for track in (3, 7)
)
ROUTES = "route_id,route_short_name,route_type\nr,RE4,2\nb,5,3"
RUNS = """select run_id, any_value(train_number), any_value(line), any_value(operator),
    list(station order by stop_sequence), min(planned_departure),
    list(coalesce(arrival_delay_s, departure_delay_s) order by stop_sequence)
    from core.calls group by run_id order by run_id"""


def with_platforms(*calls):
    return zipped(gtfs_tables(calls, routes=ROUTES) | {"stops.txt": STOPS})


def clock(time, day="02"):
    return seconds(f"2026-03-{day}T{time}+01:00")


def sent(time, *stops, day="02", trip=None, **fields):
    trip = {"trip_id": "t1", "start_date": "20260302"} | (trip or {})
    return realtime.FeedMessage(
        header={"gtfs_realtime_version": "2.0", "timestamp": clock(time, day)},
        entity=[{"id": "1", "trip_update": {"trip": trip, "stop_time_update": stops, **fields}}],
    ).SerializeToString()


def timed(stop_id, planned, delay_s):
    event = {"scheduled_time": clock(planned)}
    if delay_s is None:
        return {"stop_id": stop_id, "departure": event, "schedule_relationship": "NO_DATA"}
    return {"stop_id": stop_id, "departure": event | {"time": clock(planned) + delay_s}}


@pytest.mark.parametrize("order", [1, -1])
def test_a_start_date_that_is_not_the_service_date_finds_its_run(ingest_named, query, order):
    feed = gtfs(
        days=["20260301", "20260302", "20260303"],
        trips="route_id,service_id,trip_id\nr,s,early\nr,s,owl\nr,s,t1",
        stop_times="trip_id,arrival_time,stop_id,stop_sequence\n"
        "early,00:15:00,A,1\nearly,00:45:00,B,2\nowl,27:00:00,A,1\nowl,27:30:00,B,2\n"
        "t1,08:00:00,A,1\nt1,08:30:00,B,2",
    )
    cancelled = {"start_date": "20260303", "schedule_relationship": "CANCELED"}
    updates = {
        "utc.pb": sent("00:50", late("B", 70), day="03", trip={"trip_id": "early"}),
        "calendar.pb": sent("03:40", late("B", 80), trip={"trip_id": "owl"}),
        "tomorrow.pb": sent("08:10", trip=cancelled),
    }
    for files in [{"feed.zip": feed}, updates][::order]:
        ingest_named(files)
    assert query(
        "select run_id, day(service_date), arrival_delay_s from core.calls "
        "where station = 'B' and (arrival_delay_s is not null or cancelled) order by 1"
    ) == [("early", 3, 70), ("owl", 1, 80), ("t1", 3, None)]


def test_zeros_at_every_stop_count_only_once_the_train_must_have_been_seen(ingest_named, query):
    zeros = [late(stop, 0) for stop in "ABCD"]
    measured = "select count(*) from core.calls where departure_delay_s = 0 and not forecast"
    ingest_named({"feed.zip": gtfs(), "1.pb": sent("08:04", *zeros)})
    assert query(measured) == [(0,)]
    ingest_named({"2.pb": sent("08:15", *zeros)})
    assert query(measured) == [(2,)]


def test_a_trips_delay_holds_up_to_its_first_stop_update_and_an_uncertain_time_is_a_forecast(
    ingest_named, query
):
    vague = {"stop_id": "C", "arrival": {"delay": 45, "uncertainty": 120}, "departure": {"delay": 50}}
    files = {"1.pb": sent("08:03", late("A", 20)), "2.pb": sent("09:00", vague, delay=200)}
    ingest_named({"feed.zip": gtfs()} | files)
    assert query(DELAYS) == [
        ("A", None, 20, False),
        ("B", 200, 200, True),
        ("C", 45, 50, True),
        ("D", 50, None, True),
    ]


def test_a_late_cancellation_leaves_the_part_that_was_run(ingest_named, query):
    files = {
        "1.pb": sent("08:11:30", {"stop_id": "B", "arrival": {"delay": 40}}, late("C", 40)),
        "2.pb": sent("08:25", trip={"schedule_relationship": "CANCELED"}),
    }
    ingest_named({"feed.zip": gtfs()} | files)
    assert query(
        "select arrival_delay_s, arrival_cancelled, departure_cancelled from core.calls order by station"
    ) == [(None, False, False), (40, False, True), (None, True, True), (None, True, False)]


def test_an_assigned_stop_gives_the_platform_and_keeps_an_earlier_delay(ingest_named, query):
    moved = {"stop_time_properties": {"assigned_stop_id": "B7"}, "schedule_relationship": "NO_DATA"}
    files = {
        "1.pb": sent("08:13", {"stop_sequence": 2, "arrival": {"delay": 30}}),
        "2.pb": sent("08:14", {"stop_sequence": 2} | moved),
    }
    ingest_named({"feed.zip": with_platforms("A3 08:00", "B3 08:10")} | files)
    assert query(
        "select planned_platform, actual_platform, arrival_delay_s from core.calls where station = 'B'"
    ) == [("3", "7", 30)]


@pytest.mark.parametrize("order", [1, -1])
def test_duplicated_new_and_replacement_trips(ingest_named, query, order):
    replacement = {"schedule_relationship": "REPLACEMENT"}
    updates = {
        "copy.pb": sent(
            "15:00",
            {"stop_sequence": 2, "arrival": {"delay": 90}},
            trip={"schedule_relationship": "DUPLICATED"},
            trip_properties={"trip_id": "again", "start_date": "20260302", "start_time": "14:30:00"},
        ),
        "new.pb": sent(
            "12:00",
            *[timed("X3", "11:00", 15), timed("A3", "11:20", None)],
            trip={"trip_id": "extra", "route_id": "r", "schedule_relationship": "NEW"},
            trip_properties={"trip_short_name": "RE 77"},
        ),
        "as-planned.pb": sent("07:50", late("B3", 500)),
        "by-d.pb": sent("07:55", timed("A3", "08:05", 0), timed("D3", "08:15", 0), trip=replacement),
        "by-x.pb": sent("09:00", timed("A3", "08:05", 10), timed("X7", "08:25", 20), trip=replacement),
    }
    feed = with_platforms("A3 08:00", "B3 08:10", "C3 08:20")
    for files in [{"feed.zip": feed}, updates][::order]:
        ingest_named(files)
    assert query(RUNS) == [
        ("again", "again", "RE4", "Rail", ["A", "B", "C"], at("2026-03-02T14:30+01:00"), [None, 90, 90]),
        ("extra", "77", "RE4", "Rail", ["X", "A"], at("2026-03-02T11:00+01:00"), [15, None]),
        ("t1", "2835", "RE4", "Rail", ["A", "X"], at("2026-03-02T08:05+01:00"), [10, 20]),
    ]
    assert query("select run_id, count(*) from core.calls where unplanned group by 1 order by 1") == [
        *[("again", 3), ("extra", 2), ("t1", 1)]
    ]
    assert query("from core.rejects") == []


@pytest.mark.parametrize(
    ("arrival_s", "copied"), [(120, [True, True]), (60, [False, False]), (61, [True, False])]
)
def test_equal_delays_are_copies_unless_whole_minutes_explain_them(ingest_named, query, arrival_s, copied):
    other = {"stop_id": "C", "arrival": {"delay": arrival_s}, "departure": {"delay": 120}}
    ingest_named({"feed.zip": gtfs(), "1.pb": sent("09:00", late("B", 180), other)})
    assert query(
        "select list(delay_copied order by station) from core.calls where station in ('B', 'C')"
    ) == [(copied,)]


def test_copied_delays_give_no_handling_time_and_a_run_that_is_early_all_the_way_no_delay(
    ingest_named, query, home
):
    real = {"stop_id": "C", "arrival": {"delay": 20}, "departure": {"delay": 35}}
    files = {
        "1.pb": sent("09:00", late("B", 70), real),
        "2.pb": sent("09:00", late("A", -1500), late("B", -1400), day="03", trip={"start_date": "20260303"}),
    }
    ingest_named({"feed.zip": gtfs(days=["20260302", "20260303"])} | files)
    assert query("select day(service_date), count(*) from core.calls where flag ^@ 'early' group by 1") == [
        (3, 4)
    ]
    with published(home) as db:
        calls = load_study(db, "gtfs", Refresh(), Settings()).calls
    assert calls.drop_nulls("arrival_delay_s").select("station", "handling_s").rows() == [
        ("B", None),
        ("C", 75),
    ]


def extra_train(kind, trip_id="t1"):
    """The update of a copy of t1 that starts at 11:00, and leaves two minutes late."""
    update = {"stop_time_update": [{"stop_id": "A", "departure": {"time": clock("11:02"), "delay": 120}}]}
    trip = {"trip_id": trip_id, "schedule_relationship": kind}
    start = {"start_date": "20260302", "start_time": "11:00:00"}
    if kind == "DUPLICATED":
        return update | {"trip": trip, "trip_properties": {"trip_id": "copy", **start}}
    return update | {"trip": trip | start}


ADDED, DUPLICATED = extra_train("ADDED"), extra_train("DUPLICATED")


@pytest.mark.parametrize(
    ("snapshots", "extra_run"),
    [
        ([[ADDED | {"trip": {"trip_id": "t1", "schedule_relationship": "ADDED"}}, DUPLICATED]], "copy"),
        ([[DUPLICATED, extra_train("ADDED", "copy")]], "copy"),
        ([[ADDED], [ADDED, DUPLICATED]], "copy"),
        ([[ADDED]], "t1@11:00:00"),
    ],
)
def test_an_extra_train_is_one_run_and_leaves_its_original_alone(ingest, query, snapshots, extra_run):
    original = {"trip": {"trip_id": "t1", "start_date": "20260302"}, "stop_time_update": [late("A", 30)]}
    messages = [
        realtime.FeedMessage(
            header={"gtfs_realtime_version": "2.0", "timestamp": clock("12:00") + step},
            entity=[{"id": str(n), "trip_update": update} for n, update in enumerate([original, *updates])],
        ).SerializeToString()
        for step, updates in enumerate(snapshots)
    ]
    ingest(gtfs(), *messages)
    delays = query("select run_id, departure_delay_s from core.calls where station = 'A' order by 2")
    assert delays == [("t1", 30), (extra_run, 120)]


def test_a_trips_own_route_type_overrides_its_routes(ingest, query):
    trips = "route_id,service_id,trip_id,trip_route_type\nr,s,t1,3\nb,s,bus,2"
    ingest(gtfs(trips=trips), sent("12:00", late("A", 30)))
    assert query("select distinct run_id from core.calls") == [("bus",)]
    assert query("from core.rejects") == []
