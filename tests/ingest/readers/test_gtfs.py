import gzip

import pytest

from tests.ingest.feeds import at, gtfs, gtfs_tables, late, seconds, snapshot, write, zipped

EVENING = "2026-03-02T20:00+01:00"
DELAYS = "select station, arrival_delay_s, departure_delay_s, forecast from core.calls order by stop_sequence"


def test_a_feed_with_calendar_dates_alone_gives_its_trains_only(ingest_named, query):
    ingest_named({"feed.zip": gtfs()})
    assert query(
        "select train_number, station, planned_arrival, planned_departure, actual_arrival, utc_offset_s "
        "from core.calls where stop_sequence in (1, 4) order by stop_sequence"
    ) == [
        ("2835", "A", None, at("2026-03-02T08:00+01:00"), None, 3600),
        ("2835", "D", at("2026-03-02T08:30+01:00"), None, None, 3600),
    ]
    assert query("select name from core.stations where station = 'B'") == [("Stop B",)]


def test_weekdays_exceptions_and_dates_choose_the_days(ingest_named, query):
    calendar = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    feed = gtfs(
        calendar=calendar + "s,1,1,1,0,0,0,0,20260301,20260331",
        calendar_dates="service_id,date,exception_type\ns,20260310,2\ns,20260314,1",
    )
    ingest_named({"feed.zip": feed}, "--dates", "2026-03-09..2026-03-15")
    assert query("select day(service_date) from core.coverage order by 1") == [(9,), (11,), (14,)]


def test_a_trip_at_28_10_runs_next_morning_on_its_own_service_date(ingest_named, query):
    ingest_named({"feed.zip": gtfs(["A 27:50", "B 28:10"])})
    assert query("select service_date::varchar, planned_arrival from core.calls where station = 'B'") == [
        ("2026-03-02", at("2026-03-03T04:10+01:00"))
    ]


def test_times_count_from_noon_minus_twelve_hours_when_the_clocks_change(ingest_named, query):
    feed = gtfs(["A 01:30", "B 08:00"], days=["20260329", "20261025"])
    ingest_named({"feed.zip": feed}, "--dates", "2026-01-01..2026-12-31")
    assert query(
        "select coalesce(planned_arrival, planned_departure), utc_offset_s from core.calls order by 1"
    ) == [
        (at("2026-03-29T00:30+01:00"), 3600),
        (at("2026-03-29T08:00+02:00"), 7200),
        (at("2026-10-25T02:30+02:00"), 7200),
        (at("2026-10-25T08:00+01:00"), 3600),
    ]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("stops", "taken"), [(["A 23:50", "B 24:20"], "00:05"), (["A 27:50", "B 28:10"], "04:05")]
)
def test_an_update_without_a_start_date_after_midnight_is_about_yesterday(
    ingest_named, query, stops, taken, order
):
    update = snapshot(f"2026-03-03T{taken}+01:00", late("B", 120), start_date="")
    for name, content in [("feed.zip", gtfs(stops, ["20260302", "20260303"])), ("now.pb", update)][::order]:
        ingest_named({name: content})
    assert query(
        "select service_date::varchar, arrival_delay_s from core.calls where arrival_delay_s > 0"
    ) == [("2026-03-02", 120)]


def test_a_delay_of_zero_is_on_time_and_no_delay_field_is_unknown(ingest_named, query):
    by_time = {"stop_sequence": 4, "arrival": {"time": seconds("2026-03-02T08:31:05+01:00")}}
    empty = {"stop_id": "C", "arrival": {"uncertainty": 30}, "departure": {}}
    ingest_named({"feed.zip": gtfs(), "now.pb": snapshot(EVENING, late("B", 0), empty, by_time)})
    assert query(DELAYS) == [
        ("A", None, None, False),
        ("B", 0, 0, False),
        ("C", None, None, False),
        ("D", 65, None, False),
    ]


def test_the_newest_snapshot_wins_and_forecasts_are_kept_apart(ingest_named, query):
    ingest_named({"2.pb": snapshot("2026-03-02T08:16+01:00", {"stop_id": "A"}, late("B", 180))})
    ingest_named(
        {"feed.zip": gtfs(), "1.pb": snapshot("2026-03-02T08:05+01:00", late("A", 30), late("B", 600))}
    )
    assert query(DELAYS) == [
        ("A", None, 30, False),
        ("B", 180, 180, False),
        ("C", 180, 180, True),
        ("D", 180, None, True),
    ]
    assert query("select measured_share, forecast_share from core.coverage") == [(0.5, 0.5)]


def test_trip_ids_that_match_nothing_are_rejected_loudly(ingest_named, query):
    done = ingest_named(
        {"feed.zip": gtfs(), "now.pb": snapshot(EVENING, late("B", 60), trip_id="other")}, status=1
    )
    assert "ALL 1 ROWS WERE REJECTED" in done.stderr
    assert "1 of its 1 trips match no trip" in done.stderr
    assert query("select count(*), count(actual_arrival) from core.calls") == [(4, 0)]


def test_stops_that_the_trip_lacks_are_rejected_and_the_others_kept(ingest_named, query):
    beyond = {"stop_sequence": 9, "arrival": {"delay": 5}}
    ingest_named(
        {
            "feed.zip": gtfs(),
            "now.pb": snapshot(EVENING, late("B", 60), late("X", 90), late("C", 120), beyond),
        }
    )
    assert query(
        "select station, arrival_delay_s from core.calls "
        "where not forecast and arrival_delay_s > 0 order by 1"
    ) == [
        ("B", 60),
        ("C", 120),
    ]
    assert query('select "row", reason from core.rejects order by 1') == [
        (row, "a stop that the trip does not have") for row in (2, 4)
    ]


def test_an_added_trip_is_kept_and_a_bus_is_passed_over(ingest_named, query):
    stops = [
        {"stop_id": "A", "departure": {"time": seconds("2026-03-02T10:01+01:00"), "delay": 60}},
        {"stop_id": "B", "arrival": {"time": seconds("2026-03-02T10:10+01:00")}},
    ]
    added = snapshot(EVENING, *stops, trip_id="2026-03-02:IFF:IC:303531", schedule_relationship="ADDED")
    ingest_named({"feed.zip": gtfs(), "a.pb": added, "b.pb": snapshot(EVENING, late("A", 5), trip_id="bus")})
    assert query(
        "select train_number, station, coalesce(planned_arrival, planned_departure), "
        "coalesce(arrival_delay_s, departure_delay_s) from core.calls "
        "where run_id <> 't1' order by stop_sequence"
    ) == [
        ("303531", "A", at("2026-03-02T10:00+01:00"), 60),
        ("303531", "B", at("2026-03-02T10:10+01:00"), None),
    ]
    assert query("from core.rejects") == []


def test_cancelled_trips_and_skipped_stops(ingest_named, query):
    cancelled = "select station from core.calls where cancelled order by 1"
    ingest_named(
        {"feed.zip": gtfs(), "1.pb": snapshot("2026-03-02T07:00+01:00", schedule_relationship="CANCELED")}
    )
    assert query(cancelled) == [("A",), ("B",), ("C",), ("D",)]
    ingest_named(
        {"2.pb": snapshot(EVENING, late("A", 60), {"stop_id": "B", "schedule_relationship": "SKIPPED"})}
    )
    assert query(cancelled) == [("B",)]


def test_ovapi_extensions_give_tracks_and_find_a_drifted_trip_by_its_number(ingest_named, query):
    stops = "stop_id,stop_name,parent_station,zone_id\nB,Utrecht Centraal,stoparea:1,IFF:ut"
    tracks = {"station_id": "ut", "scheduled_track": "5", "actual_track": "7b"}
    update = snapshot(EVENING, late("new", 45) | {"ovapi": tracks}, trip_id="drifted", number="2835")
    assert b"\xda\x3e" in update  # The tag of field 1003.
    ingest_named({"feed.zip": _with(stops), "now.pb": update})
    assert query(
        "select run_id, arrival_delay_s, planned_platform, actual_platform from core.calls "
        "where station = 'UT'"
    ) == [("t1", 45, "5", "7b")]


def _with(stops_txt, calls=("A 08:00", "B 08:10")):
    return zipped(gtfs_tables(calls) | {"stops.txt": stops_txt})


def test_a_station_lies_amid_its_platforms(ingest_named, query):
    stops = "S,Gent,,0,0\nA,1,S,51.0,3.5\nA2,2,S,51.5,4.0\nB,B,,,"
    ingest_named({"feed.zip": _with(f"stop_id,stop_name,parent_station,stop_lat,stop_lon\n{stops}")})
    positions = query("select station, latitude, longitude from core.stations order by 1")
    assert positions == [("B", None, None), ("S", 51.25, 3.75)]


@pytest.mark.parametrize("padded", ["stops", "stop_times", "update"])
def test_zero_padded_stop_ids_in_one_file_only(ingest_named, query, padded):
    ids = {name: "0088" if name == padded else "88" for name in ("stops", "stop_times", "update")}
    feed = _with(f"stop_id,stop_name\n{ids['stops']},Gent", ["A 08:00", f"{ids['stop_times']} 08:10"])
    ingest_named({"feed.zip": feed, "now.pb": snapshot(EVENING, late(ids["update"], 60))})
    assert query("select name, arrival_delay_s from core.calls join core.stations using (station)") == [
        ("Gent", 60)
    ]


def test_a_table_saved_by_a_czech_spreadsheet(ingest_named, query):
    ingest_named({"feed.zip": _with("Stop_ID;stop_name\r\nB;Nepřevázka\r\n".encode("windows-1250"))})
    assert query("select name from core.stations") == [("Nepřevázka",)]


def test_a_second_visit_to_a_station_gets_its_own_delay(ingest_named, query):
    feed = gtfs(["A 08:00", "B 08:10", "C 08:20", "B 08:30", "D 08:40"])
    ingest_named({"feed.zip": feed, "now.pb": snapshot(EVENING, late("B", 60), late("B", 300))})
    assert query("select arrival_delay_s from core.calls where station = 'B' order by stop_sequence") == [
        (60,),
        (300,),
    ]


def test_an_unpacked_feed_with_byte_order_marks_and_gzip_named_zip(knockon, query, tmp_path):
    for name, text in gtfs_tables().items():
        write(tmp_path / "in" / name, "\ufeff" + text.replace("\n", "\r\n"))
    write(tmp_path / "in" / "now.zip", gzip.compress(snapshot(EVENING, late("D", 60))))
    assert knockon("ingest", tmp_path / "in").returncode == 0
    assert query("select count(*), max(arrival_delay_s) from core.calls") == [(4, 60)]
    assert knockon("ingest", tmp_path / "in").stdout.count("already loaded") == 2


@pytest.mark.parametrize("order", [1, -1])
def test_each_day_keeps_the_feed_that_was_valid_on_it(ingest_named, query, order):
    files = [
        ("old.zip", gtfs(["A 08:00", "B 08:10"], ["20260302", "20260303"])),
        ("new.zip", gtfs(["A 09:00", "B 09:10"], ["20260303"], trip="t2")),
        ("now.pb", snapshot(EVENING, late("B", 60))),
    ]
    for name, content in files[::order]:
        ingest_named({name: content})
    assert query(
        "select run_id, planned_arrival, arrival_delay_s from core.calls where station = 'B' order by 2"
    ) == [
        ("t1", at("2026-03-02T08:10+01:00"), 60),
        ("t2", at("2026-03-03T09:10+01:00"), None),
    ]


@pytest.mark.parametrize("made", [(2026, 3, 3), (1980, 1, 1)])
def test_a_later_feed_that_reaches_back_does_not_undo_a_day_that_was_run(ingest_named, query, made):
    days = ["20260302", "20260303"]
    ingest_named({"old.zip": gtfs(days=days), "now.pb": snapshot(EVENING, late("D", 60))})
    ingest_named({"new.zip": zipped(gtfs_tables(days=days, trip="t2"), made)})
    assert query(
        "select run_id, arrival_delay_s from core.calls where station = 'D' order by service_date"
    ) == [
        ("t1", 60),
        ("t2", None),
    ]


def test_updates_without_their_feed_give_what_they_can_and_say_so(ingest_named, query):
    stop = {"stop_id": "B", "arrival": {"time": seconds("2026-03-02T08:11+01:00"), "delay": 60}}
    assert "no static GTFS feed" in ingest_named({"now.pb": snapshot(EVENING, stop)}).stderr
    assert query("select planned_arrival, arrival_delay_s from core.calls") == [
        (at("2026-03-02T08:10+01:00"), 60)
    ]


def test_a_damaged_snapshot_fails_alone(ingest_named, query):
    sound = snapshot(EVENING, late("D", 60))
    done = ingest_named({"feed.zip": gtfs(), "cut.pb": sound[:-5], "sound.pb": sound}, status=1)
    assert "cut.pb was not loaded: the GTFS-Realtime message is damaged" in done.stderr
    assert query("select max(arrival_delay_s) from core.calls") == [(60,)]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"calendar_dates": ""}, "no calendar.txt or calendar_dates.txt"),
        ({"agency": ""}, "--timezone"),
        ({"trips": "route_id,trip_id\nr,t1"}, "trips.txt has no column service_id"),
    ],
)
def test_an_incomplete_feed_names_what_it_lacks(ingest_named, query, tables, message):
    assert message in ingest_named({"feed.zip": gtfs(**tables)}, status=1).stderr
    assert query("from core.timetables") == []


def _repeated(periods, days=("20260302",)):
    trips = "route_id,service_id,trip_id\nr,s,t1"
    frequencies = "trip_id,start_time,end_time,headway_secs\n" + "\n".join(f"t1,{one}" for one in periods)
    return gtfs_tables(["A 00:58 01:00", "B 01:10"], days, trips=trips, frequencies=frequencies)


def test_a_trip_in_frequencies_runs_at_every_headway_before_the_end(ingest_named, query):
    periods = ["8:00:00,8:30:00,900", "23:50:00,24:11:00,1200", "12:00:00,13:00:00,0"]
    ingest_named({"feed.zip": zipped(_repeated(periods))})
    assert query(
        "select run_id, min(train_number) = run_id, min(planned_departure), max(planned_arrival) "
        "from core.calls group by run_id order by run_id"
    ) == [
        ("t1@08:00:00", True, at("2026-03-02T08:00+01:00"), at("2026-03-02T08:10+01:00")),
        ("t1@08:15:00", True, at("2026-03-02T08:15+01:00"), at("2026-03-02T08:25+01:00")),
        ("t1@23:50:00", True, at("2026-03-02T23:50+01:00"), at("2026-03-03T00:00+01:00")),
        ("t1@24:10:00", True, at("2026-03-03T00:10+01:00"), at("2026-03-03T00:20+01:00")),
    ]
    assert query("select distinct reason, content like '%12:00:00%' from core.rejects") == [
        ("unreadable frequency", True)
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_the_start_time_says_which_run_of_a_repeated_trip_is_meant(ingest_named, query, order):
    by_time = {"stop_id": "B", "arrival": {"time": seconds("2026-03-02T08:42+01:00")}}
    updates = {
        "1.pb": snapshot(EVENING, late("B", 60), start_time="8:00:00"),
        "2.pb": snapshot(EVENING, start_time="08:15:00", schedule_relationship="CANCELED"),
        "3.pb": snapshot(EVENING, by_time, start_time="08:31:30", start_date=""),
    }
    days = ["20260302", "20260303"]
    for files in [{"feed.zip": zipped(_repeated(["08:00:00,09:00:00,900"], days))}, updates][::order]:
        ingest_named(files)
    assert query(
        "select run_id, arrival_delay_s, cancelled from core.calls "
        "where station = 'B' and service_date = '2026-03-02' order by 1"
    ) == [
        ("t1@08:00:00", 60, False),
        ("t1@08:15:00", None, True),
        ("t1@08:30:00", 120, False),
        ("t1@08:45:00", None, False),
    ]


def test_the_start_time_of_an_ordinary_trip_changes_nothing(ingest_named, query):
    updates = {
        "1.pb": snapshot("2026-03-02T08:16+01:00", late("B", 60), late("C", 90), start_time="08:00:00"),
        "2.pb": snapshot(EVENING, late("C", 120)),
    }
    ingest_named({"feed.zip": gtfs()} | updates)
    assert query("select run_id, arrival_delay_s from core.calls order by stop_sequence") == [
        ("t1", delay_s) for delay_s in (None, 60, 120, 120)
    ]


def test_a_time_that_no_clock_shows_is_rejected_by_its_place(ingest_named, query):
    ingest_named({"feed.zip": gtfs(["A 08:00", "B 08:99", "C -1:20", "D 08:30"])})
    assert query('select "row", reason from core.rejects order by 1') == [
        (row, "unreadable time") for row in (2, 3)
    ]


def test_every_kind_of_row_that_leads_nowhere_is_warned_of(ingest_named, query):
    trips = 'route_id,service_id,trip_id,trip_headsign\nr,s,t1,\nr,s,bare,\ngone,s,t2,"Praha\nb,s,bus,'
    days = ["20260302", "03.03.2026"]
    warned = ingest_named({"feed.zip": gtfs(days=days, trips=trips)}).stderr
    assert "1 of the feed's trips have no row in stop_times.txt" in warned
    assert "that trips.txt lacks: 1, such as 'bus'" in warned
    assert "that routes.txt lacks: 1, such as 'gone'" in warned
    assert "unreadable dates in the calendar: 1, such as '03.03.2026'" in warned
    assert query("select count(*) from core.calls") == [(4,)]


def test_tables_that_went_through_pandas(ingest_named, query):
    tables = {
        "trips": "route_id,service_id,trip_id,trip_short_name\nr,s,t1,2835.0",
        "stops": "stop_id,stop_name,parent_station,platform_code\n1,Gent,,\n2,Gent 3,1.0,3.0",
        "stop_times": "trip_id,arrival_time,stop_id,stop_sequence,pickup_type,drop_off_type\n"
        "t1,8:00:00,2,1,1.0,1.0",
    }
    ingest_named({"feed.zip": zipped(gtfs_tables() | {f"{name}.txt": text for name, text in tables.items()})})
    assert query("select train_number, station, planned_platform, passes from core.calls") == [
        ("2835", "1", "3", True)
    ]
