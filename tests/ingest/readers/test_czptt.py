import gzip
from datetime import date, timedelta

import pytest

from knockon._ingest.files.xml import MalformedError
from knockon._ingest.readers.czptt import reader
from knockon._ingest.readers.czptt.messages import parse
from knockon._ingest.readers.czptt.timetable import Timetable
from knockon._warehouse.store import drafting
from tests.ingest.conftest import zipped
from tests.ingest.readers.czptt_messages import cancellation, location, path, route

DAYS = [date(2026, 3, 2) + timedelta(day) for day in range(3)]
WHOLE = [0, 1, 2, 3]
PER_DAY = (
    "select day(service_date), count(*), hour(min(planned_departure)) from core.calls group by 1 order by 1"
)


def running(*documents):
    """(path, day of March) -> the stops made, the same in either order of arrival."""
    found = []
    for order in (1, -1):
        timetable = Timetable(parse(document.encode()) for document in documents[::order])
        runs = [run for one in timetable.paths.values() for run in timetable.runs(one, DAYS)]
        found.append(
            {
                (run.id.replace("0054_", "").replace("_00_2026", ""), day.day): [
                    int(point.station) - 10001 for point in run.points
                ]
                for run in runs
                for day in run.days
            }
        )
    assert found[0] == found[1]
    return found[0]


def test_a_path_becomes_calls_in_prague_time(ingest, query):
    night = [
        location(123, None, "23:50/-1", country="DE"),
        location(10001, "00:05", "00:05", activities=[]),
        location(10002, "00:10", "00:20", activities=["0002"]),
        location(10009),
        location(10003, "23:59:30", "00:01/1", ["0001", "0033"], number=6041, CZPassengerServiceNumber=1031),
        location(10004, "00:10/1", activities=["0030"], number=6041),
    ]
    ingest(path(night, "1" + "0" * 180 + "1", "2026-01-05"))
    columns = """station, strftime(planned_arrival, '%d %X'), strftime(planned_departure, '%d %X'), passes,
        does_not_wait, train_number, line"""
    assert query(
        f"select {columns} from core.calls where service_date = '2026-07-05' order by stop_sequence"
    ) == [
        ("DE00123", None, "04 21:50:00", False, False, "6040", "6000"),
        ("10001", "04 22:05:00", "04 22:05:00", True, False, "6040", "6000"),
        ("10002", "04 22:10:00", "04 22:20:00", True, False, "6040", "6000"),
        ("10003", "05 21:59:30", "05 22:01:00", False, True, "6041", "1031"),
        ("10004", "05 22:10:00", None, False, False, "6041", "6000"),
    ]
    winter = "select planned_arrival::varchar, utc_offset_s, category, planned_platform from core.calls"
    assert query(f"{winter} where station = '10001' and month(service_date) = 1") == [
        ("2026-01-04 23:05:00+00", 3600, "Os", "2a")
    ]
    assert query('select "row", reason from core.rejects') == [(4, "no planned time")]


def test_runs_stay_in_order_when_the_clock_changes(ingest, query):
    stops = [location(1, None, "01:50"), location(2, "02:30", "02:31"), location(3, "03:05")]
    ingest(path(stops, "1" + "0" * 209 + "1", "2026-03-29"))
    times = "select strftime(coalesce(planned_arrival, planned_departure), '%H:%M') from core.calls"
    assert [time for (time,) in query(f"{times} order by service_date, stop_sequence")] == [
        *["00:50", "01:00", "01:05"],
        *["23:50", "00:30", "02:05"],
    ]


def test_a_cancellation_has_a_calendar_of_its_own():
    assert running(path(route()), cancellation("10", "2026-03-03")) == {("A", 2): WHOLE, ("A", 4): WHOLE}


def test_a_cancelled_section_shortens_or_splits_the_run():
    ends, middle = cancellation("100", section=(10003, 10004)), cancellation("010", section=(10002, 10003))
    assert running(path(route(), "11"), ends, middle) == {
        ("A", 2): [0, 1, 2],
        ("A", 3): [0, 1],
        ("A#2", 3): [2, 3],
    }


def test_a_newer_issue_of_a_path_replaces_it_and_its_cancellations():
    again = path(route()[:3], "011", created="2026-02-15")
    assert running(path(route()), cancellation("010"), again) == {("A", 3): [0, 1, 2], ("A", 4): [0, 1, 2]}


@pytest.mark.parametrize("link", [{"replaces": "A"}, {"train": "A"}])
def test_a_change_runs_in_place_of_its_path(link):
    change = path(route()[::3], "01", core="B", created="2026-02-01", **link)
    assert running(path(route(), "11"), change) == {("A", 2): WHOLE, ("B", 3): [0, 3]}


@pytest.mark.parametrize("train", ["A", "B"])
def test_an_original_that_is_issued_again_takes_its_days_back(train):
    change = path(route()[::3], "01", core="B", train=train, created="2026-02-01", replaces="A")
    again = path(route(), "11", created="2026-02-20")
    assert running(path(route(), "11"), change, again) == {("A", 2): WHOLE, ("A", 3): WHOLE}


def test_a_replacement_bus_is_no_train():
    assert running(path(route()[:2] + route(CZAlternativeTransport=1)[2:], "1")) == {("A", 2): [0, 1, 2]}


@pytest.mark.parametrize(
    ("good", "bad"), [(">111<", ">11<"), (">111<", ">1x1<"), ("08:10", "28:10"), (">PA<", ">XX<")]
)
def test_a_faulty_message_is_not_guessed_at(good, bad):
    with pytest.raises(MalformedError):
        parse(path(route()).replace(good, bad).encode())


def test_later_messages_amend_the_loaded_days(ingest, query):
    ingest(
        zipped({"a.xml": path(route(), "1111"), "b.xml": "<CZPTTCISMessage>"}),
        flags=["--dates", "2026-03-02..2026-03-04"],
    )
    assert query("select file from core.rejects") == [("b.xml",)]
    ingest(gzip.compress(cancellation("100").encode()), cancellation("010", section=(10001, 10002)))
    ingest(path(route(12), "0011", core="B", replaces="A", created="2026-02-01"))
    assert query(PER_DAY) == [(3, 3, 7), (4, 4, 11)]
    assert query(
        "select planned_arrival from core.calls where station = '10002' and day(service_date) = 3"
    ) == [(None,)]


def test_later_loads_need_no_earlier_file_and_follow_revisions(ingest, query, home):
    ingest(path(route(), "1111"), path(route(20), "1111", core="Z"))
    for kept in home.raw.glob("czptt/*/*"):
        kept.unlink()
    days = "select list_sort(list(distinct day(service_date))) from core.calls where run_id ^@ '0054_A'"
    for bitmap, left in (("1000", [3, 4, 5]), ("0100", [2, 4, 5])):
        ingest(zipped({"2026-02_cancel_A.xml": cancellation(bitmap)}))
        assert query(days) == [(left,)]
    ingest(path(route(), "0110", created="2026-02-10"))
    assert query(days) == [([3, 4],)]


def test_a_warehouse_without_stored_messages_reads_its_files_once_more(ingest, query, home):
    ingest(path(route()))
    with drafting(home) as draft, draft.write() as db:
        db.execute("delete from core.path_messages")
    ingest(cancellation("010"))
    assert query(PER_DAY) == [(2, 4, 7), (4, 4, 7)]


def test_a_cancellation_waits_for_its_path(ingest, query):
    assert "not loaded" in ingest(cancellation("010")).stderr
    ingest(path(route()))
    assert query(PER_DAY) == [(2, 4, 7), (4, 4, 7)]


def test_a_large_timetable_gives_two_weeks_unless_dates_are_asked_for(ingest, query, monkeypatch):
    monkeypatch.setattr(reader, "SMALL_CALLS", 100)
    year = path(route(), "1" * 364, str(date.today() - timedelta(100)))
    assert "--dates" in ingest(year).stderr
    span = query("select min(service_date), max(service_date) from core.calls")
    assert span == [(date.today() - timedelta(7), date.today() + timedelta(6))]
    assert "the timetable covers" in ingest(year, flags=["--dates", "2001-01-01..2001-01-02"]).stderr


def test_other_data_in_the_same_archive_is_not_lost(ingest, query):
    ingest(
        zipped({"a.xml": path(route()), "sr70.csv": "SR70,Tarifní název\n100011,Horní Ves\n100022,Dvůr\n"})
    )
    assert query("select name from core.stations where source = 'czptt' and station = '10001'") == [
        ("Horní Ves",)
    ]
