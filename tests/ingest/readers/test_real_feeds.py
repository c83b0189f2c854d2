"""Real files, checked against their own text by other means than the readers'."""

import gzip
import json
import re

from google.transit import gtfs_realtime_pb2 as realtime

from tests.ingest.feeds import at

CALLS = "select * exclude (load_id, direction) from core.calls order by all"


def test_infoplus_gives_each_newest_message_to_the_second(shared_data, knockon, query):
    assert knockon("ingest", shared_data / "infoplus").returncode == 0
    assert query("from core.rejects") == []
    newest = {}
    for path in (shared_data / "infoplus").rglob("*.xml"):
        text = path.read_text(encoding="utf-8")
        if "RitStation" in text:
            patterns = (
                r'TimeStamp="(.*?)"',
                r"RitId>(\d+)",
                r"StationCode>(\w+)",
                r'(\w+)Tijd InfoStatus="Actueel">(.*?)<',
            )
            [sent], [number], [station], [word, actual] = (
                re.search(each, text).groups() for each in patterns
            )
            is_void = re.search(r"WijzigingType>(32|39|50)<", text)
            newest.setdefault((number, station, word), []).append((at(sent), None if is_void else at(actual)))
    assert len(newest) > 25
    found = {
        row[:2]: row[2:]
        for row in query("select train_number, station, actual_arrival, actual_departure from core.calls")
    }
    for (number, station, word), messages in newest.items():
        assert found[number, station][word == "Vertrek"] == max(messages)[1]
    assert query(
        "select station, arrival_delay_s, departure_cancelled, cancelled from core.calls "
        "where train_number = '3322' and stop_sequence > 12 order by stop_sequence"
    ) == [("HN", 572, True, False), ("HNK", None, False, True)]


def test_ns_replies_give_every_planned_time_as_a_forecast(shared_data, knockon, query):
    assert knockon("ingest", shared_data / "ns-api").returncode == 0
    with gzip.open(shared_data / "ns-api" / "journeys-2026-05-02.jsonl.gz") as lines:
        stops = [stop for line in lines for stop in json.loads(line).get("payload", {}).get("stops", [])]
    expected = {
        (event["product"]["number"], stop["id"][:-2], at(event["plannedTime"])): at(event["actualTime"])
        for stop in stops
        for event in stop["departures"]
    }
    for path in sorted((shared_data / "ns-api").glob("departures_*")):
        for entry in json.loads(path.read_bytes())["payload"]["departures"]:
            actual = None if entry["cancelled"] else at(entry["actualDateTime"])
            expected[entry["product"]["number"], "UT", at(entry["plannedDateTime"])] = actual
    found = query("select train_number, station, planned_departure, actual_departure from core.calls")
    assert {row[:3]: row[3] for row in found if row[2]} == expected
    assert query("select count(*) from core.rejects where reason like '%TRAIN_NOT_FOUND'") == [(53,)]
    assert query("select max(measured_share) from core.coverage") == [(0,)]


def test_ns_replies_file_by_file_backwards_give_the_same_calls(shared_data, knockon, query, home):
    boards = sorted((shared_data / "ns-api").glob("departures_*"))
    knockon("ingest", *boards)
    together = query(CALLS)
    home.warehouse.unlink()
    for path in reversed(boards):
        knockon("ingest", path)
    assert query(CALLS) == together != []


def test_the_belgian_snapshot_lies_over_its_timetable(shared_data, knockon, query):
    path = shared_data / "gtfs" / "nmbs-2019-03-16.pb"
    assert knockon("ingest", path).returncode == 0
    assert knockon("ingest", path.with_name("nmbs-2019-03.zip"), "--dates", "2019-03-16").returncode == 0
    rows = query(
        "select run_id, station, epoch(actual_arrival), arrival_delay_s from core.calls "
        "where actual_arrival is not null"
    )
    found = {row[:2]: row[2:] for row in rows}
    arrivals = [
        (found.get((entity.trip_update.trip.trip_id, stop.stop_id)), (stop.arrival.time, stop.arrival.delay))
        for entity in realtime.FeedMessage.FromString(path.read_bytes()).entity
        for stop in entity.trip_update.stop_time_update
        if stop.HasField("arrival")
    ]
    assert sum(loaded is None for loaded, _ in arrivals) <= 8  # Stops that their trips do not have.
    assert all(loaded == given for loaded, given in arrivals if loaded)
