"""InfoPlus and the NS API, which fold into calls in the same way."""

import json
import re

import pytest

from tests.ingest.feeds import at, board, daily_archive, infoplus, journey, write

ARRIVES, LEAVES = "2026-03-02T08:00:00", "2026-03-02T08:02:00"
MESSAGES = {
    "a.xml": infoplus("DVS", LEAVES, 400, "2026-03-02T07:50:00"),
    "b.xml": infoplus("DAS", ARRIVES, 71, "2026-03-02T07:59:00", version=2),
    "c.xml": infoplus("DVS", LEAVES, 93, "2026-03-02T08:03:30.5", status=5),
}
CALL = """select arrival_delay_s, departure_delay_s, arrival_forecast, departure_forecast, planned_platform
    from core.calls"""
FOLDED = [(71, 93, True, False, "4a")]
COUNTS = "select rows_read, rows_loaded, rows_duplicate, rows_rejected from core.loads order by load_id"


@pytest.mark.parametrize("order", ["abc", "cba"])
def test_messages_fold_into_one_call_in_any_order(ingest_named, query, order):
    for letter in order:
        ingest_named({f"{letter}.xml": MESSAGES[f"{letter}.xml"]})
    assert query(CALL) == FOLDED
    assert query(COUNTS)[-1] == ((1, 1, 0, 0) if order == "abc" else (1, 0, 1, 0))


@pytest.mark.parametrize("before", [["time"], ["time", "UT"]])
def test_a_daily_archive_with_glued_and_broken_cells(ingest_named, query, before):
    a, b, c = MESSAGES.values()
    ingest_named({"DVS_2026-03-02.csv.xz": daily_archive([a, b + c, a[:300], "nothing"], before)})
    assert query(CALL) == FOLDED
    assert query(COUNTS) == [(5, 1, 2, 2)]


def test_a_thousand_messages_are_one_load_and_only_new_ones_are_read_again(knockon, query, tmp_path):
    def save(second):
        sent = f"2026-03-02T07:{second // 60:02}:{second % 60:02}"
        write(tmp_path / "in" / f"{second}.xml", infoplus("DVS", LEAVES, second, sent))

    for second in range(1000):
        save(second)
    knockon("ingest", tmp_path / "in")
    save(1000)
    knockon("ingest", tmp_path / "in")
    assert query(COUNTS) == [(1000, 1, 999, 0), (1, 1, 0, 0)]
    assert query("select departure_delay_s from core.calls") == [(1000,)]


def test_a_cancelled_departure_with_an_empty_stop_list_keeps_its_arrival(ingest_named, query):
    ingest_named(MESSAGES | {"c.xml": infoplus("DVS", LEAVES, 0, LEAVES, change=32)})
    assert query(
        "select arrival_delay_s, actual_departure, departure_cancelled, cancelled from core.calls"
    ) == [(71, None, True, False)]


def test_no_live_data_is_unknown_and_not_on_time(ingest_named, query):
    ingest_named({"a.xml": infoplus("DVS", LEAVES, 0, LEAVES, status=5, change=50)})
    assert query("select departure_delay_s from core.calls") == [(None,)]


def test_a_moved_planned_time_is_one_call_and_a_second_visit_two(ingest_named, query):
    times = {"08:02": "07:00", "08:05": "07:30", "09:05": "08:30"}
    ingest_named(
        {
            f"{n}.xml": infoplus("DVS", f"2026-03-02T{planned}:00", 0, f"2026-03-02T{sent}:00")
            for n, (planned, sent) in enumerate(times.items())
        }
    )
    assert query("select strftime(planned_departure, '%H:%M') from core.calls order by 1") == [
        ("08:05",),
        ("09:05",),
    ]


def test_entities_are_not_expanded(ingest_named, query):
    message = MESSAGES["a.xml"].replace("?>", '?><!DOCTYPE m [<!ENTITY e "UT">]>').replace(">UT<", ">&e;<")
    assert "document type" in ingest_named({"a.xml": message}, status=1).stderr
    assert query("from core.calls") == []


def test_an_archive_that_is_cut_short_loads_nothing(ingest_named, query):
    messages = [infoplus("DVS", LEAVES, second, ARRIVES) for second in range(600)]
    assert "cut short" in ingest_named({"day.csv.xz": daily_archive(messages)[:-40]}, status=1).stderr
    assert query("from core.reports") == []


@pytest.mark.parametrize("order", [1, -1])
def test_feeds_whose_day_turns_at_different_hours_give_one_run(ingest_named, query, order):
    """By the clock, 02:30 is on the next operating day; the message says that the run is not."""
    files = [
        ("departures_UT_20260303_022500.json", board("2026-03-03T02:30:00+0100", "2026-03-03T02:31:00+0100")),
        ("a.xml", infoplus("DAS", "2026-03-03T01:28:00", 20, "2026-03-03T01:29:00", day="2026-03-02")),
    ]
    for name, content in files[::order]:
        ingest_named({name: content}, "--source", "ns")
    assert query("select service_date::varchar, arrival_delay_s, departure_delay_s from core.calls") == [
        ("2026-03-02", 20, 60)
    ]
    assert query("select service_date::varchar from core.coverage") == [("2026-03-02",)]


def test_boards_are_forecasts_until_a_later_journey_confirms_them(ingest_named, query):
    planned, actual = "2026-03-03T00:30:00+0100", "2026-03-03T00:31:10+0100"
    arrival = board("2026-03-03T00:28:00+0100", key="arrivals")
    ingest_named({"departures_UT_20260303_003200.json": board(planned, actual), "arrivals_UT.json": arrival})
    call = "select service_date::varchar, station, actual_arrival, actual_departure, forecast from core.calls"
    assert query(call) == [("2026-03-02", "UT", None, at(actual), True)]
    ingest_named({"journey_20260302T234000Z.json": journey(planned, actual)})
    assert query(call) == [("2026-03-02", "UT", None, at(actual), False)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_error_bodies_and_missing_fields_are_rejected_by_name(ingest_named, query, encoding):
    time = "2026-03-02T08:00:00+0100"
    lines = [
        json.dumps({"code": 404, "message": "Not Found", "errors": [{"type": "TRAIN_NOT_FOUND"}]}),
        json.dumps({"payload": {"source": "PPV"}}),
        json.dumps({"payload": {"departures": [None]}}),
        board(None),
        board("soon"),
        board(time, product={"number": "1", "type": "BUS"}),
        board(time)[:-9],
        board(time),
    ]
    ingest_named({"departures_UT.jsonl": "\n".join(lines).encode(encoding)})
    assert [reason for (reason,) in query('select reason from core.rejects order by "row"')] == [
        *["error reply: TRAIN_NOT_FOUND", "a reply without departures, arrivals or stops", "no train number"],
        *["no planned time", "unreadable time", "not a train", "the JSON is malformed"],
    ]
    assert query(COUNTS) == [(8, 1, 0, 7)]


@pytest.mark.parametrize(
    ("name", "content", "status", "message"),
    [
        ("departures_UT.json", '{"payload": {"departures": []}}', 0, "holds no records"),
        ("departures_UT.json", '{"payload": {}}', 1, "without departures, arrivals or stops"),
        ("departures_UT.json", "<!DOCTYPE html><html>Down</html>", 1, "HTML page"),
        ("departures_UT.json", "", 1, "empty"),
        (
            "departures_UT.json",
            '{"payload": {"a": ' + "[" * 5000 + "]" * 5000 + "}}",
            1,
            "nested past the limit",
        ),
        ("reply.json", board("2026-03-02T08:00:00+0100"), 1, "of which station"),
    ],
    ids=["empty list", "no list", "html", "empty", "deep", "no station"],
)
def test_a_reply_without_calls_says_why(ingest_named, name, content, status, message):
    assert message in ingest_named({name: content}, status=status).stderr


def test_no_event_of_a_journey_is_lost_unnoticed(ingest_named, query):
    def event(time, **fields):
        return [{"plannedTime": f"2026-03-02T{time}:00+0100", "delayInSeconds": 5} | fields]

    stops = [
        {"id": "AH_0", "departures": event("08:00", product={"number": "77"})},
        {"id": "ED_0", "status": "PASSING", "arrivals": event("08:10"), "departures": event("08:10")},
        {"id": "DB_0", "arrivals": event("08:20", actualTime="soon"), "departures": event("08:21")},
        {"id": "UT_0", "arrivals": event("08:30")},
    ]
    ingest_named({"journey.json": json.dumps({"payload": {"stops": stops}})})
    assert query(
        "select train_number, station, arrival_delay_s, passes from core.calls order by stop_sequence"
    ) == [("77", "AH", None, False), ("77", "ED", 5, True), ("77", "DB", None, False), ("77", "UT", 5, False)]
    assert query("select reason from core.rejects") == [("unreadable time",)]


@pytest.mark.parametrize(("change", "unplanned"), [(0, False), (24, True)])
def test_an_extra_train_is_marked(ingest_named, query, change, unplanned):
    ingest_named({"a.xml": infoplus("DVS", LEAVES, 0, LEAVES, change=change)})
    assert query("select unplanned from core.calls") == [(unplanned,)]


def test_a_replacement_is_in_the_series_of_a_train_of_that_day(ingest_named, query):
    numbers = ["31319", "331319", "331723"]
    ingest_named({f"{number}.xml": MESSAGES["c.xml"].replace("2835", number) for number in numbers})
    assert query("select line, stands_in_for from core.calls order by train_number") == [
        ("31300", None),
        ("31300", "31319"),
        ("1700", "1723"),
    ]


def test_an_archive_of_messages_without_a_namespace(ingest_named, query):
    bare = [re.sub(r' xmlns\S*?="[^"]*"|(?<=[</])m:', "", message) for message in MESSAGES.values()]
    ingest_named({"day.csv.xz": daily_archive(bare)})
    assert query(CALL) == FOLDED


def test_a_word_in_a_boards_name_is_no_station_code_but_an_earlier_load_is_repeated(
    ingest_named, knockon, query, monkeypatch
):
    content = board("2026-03-02T08:00:00+0100")
    names = ["departures_example.json", "departures_Zwolle.json", "TEST_board.json", "departures_zl.json"]
    done = ingest_named(dict.fromkeys(names, content), status=1)
    assert done.stderr.count("does not say of which station") == 3
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("knockon._ingest.readers.ns.api.NO_CODES", set())
        ingest_named({"departures_test.json": content})
    assert knockon("rebuild").returncode == 0
    assert query("select station from core.calls order by 1") == [("TEST",), ("ZL",)]
