import gzip
import threading
import traceback
from datetime import date, timedelta

import pytest

from knockon._flows.feeds import due
from knockon._ingest.errors import IngestError
from knockon._ingest.fetch import downloads
from knockon._ingest.fetch.http import Client, TransientError
from tests.ingest.feeds import board, daily_archive, gtfs, infoplus, late, snapshot
from tests.ingest.readers.czech_replies import mapped, positions, train_map, vehicle

TODAY = date.today()
YESTERDAY = TODAY - timedelta(1)
KEY = "s3cr3t-key"
TABLE = b"service_date,train_number,station,planned_arrival\n2025-10-01,1,A,2025-10-01T08:00+02:00\n"
UPDATE = snapshot("2026-03-02T20:00+01:00", late("D", 60))
BOARD = board("2026-03-02T08:00:00+0100").encode()
MOMENT = ["2026-03-02T08:00:00+01:00"]
POSITIONS = positions(vehicle(1, "U1Z301", MOMENT, (5, 9)), vehicle(2, "U1Z1", MOMENT, (5, 9), mode=3))

# Settings, months asked for, and what the server has. The last address is the one that misbehaves.
PULLERS = {
    "month": (
        {"format": "rdt", "url": "/{month}.csv.gz"},
        ["2025-10"],
        {"/2025-10.csv.gz": gzip.compress(TABLE)},
    ),
    "year": ({"url": "/{year}.csv"}, ["2025-10"], {"/2025.csv": TABLE}),
    "infoplus": (
        {"format": "infoplus", "url": "/{month}/{kind}_{date}.xz", "kinds": ["DVS"]},
        [],
        {f"/{YESTERDAY:%Y-%m}/DVS_{YESTERDAY}.xz": daily_archive(["<a/>"])},
    ),
    "rtview": ({"format": "rtview", "url": "/history?fromDate={date}"}, [], {"/history": TABLE}),
    "ns-api": (
        {"format": "ns-api", "url": "/", "stations": ["ut"]},
        [],
        {"/api/v2/departures": BOARD, "/api/v2/arrivals": BOARD},
    ),
    "gtfs": ({"format": "gtfs", "url": "/feed.zip"}, [], {"/feed.zip": gtfs()}),
    "gtfs-realtime": ({"format": "gtfs", "realtime_url": "/now.pb"}, [], {"/now.pb": UPDATE}),
    "szmap": (
        {"format": "szmap", "realtime_url": "/map"},
        [],
        {"/map": train_map("02.03.2026 08:01:00", mapped(1, "Lhota", "08:00", "08:00", 0))},
    ),
}


def troubles(body):
    return {
        "429": lambda reply: reply.answer(429, headers={"Retry-After": 77}),
        "503": lambda reply: reply.answer(503),
        "timed out": lambda reply: threading.Event().wait(0.6),
        "cut off": lambda reply: reply.answer(200, body[:-3], {"Content-Length": len(body)}),
        "HTML page|no list": b"<!DOCTYPE html><html>Back soon</html>",
        "empty reply|no list": b"",
    }


def on(server, settings):
    return {key: server.url + value if key.endswith("url") else value for key, value in settings.items()}


def kept(home):
    return {
        path.read_bytes() for path in home.raw.rglob("[!.]*") if path.is_file() and ".http" not in path.parts
    }


@pytest.fixture(autouse=True)
def key(monkeypatch):
    monkeypatch.setenv("NS_API_KEY", KEY)


@pytest.mark.parametrize("puller", PULLERS)
def test_every_puller_outlasts_every_trouble(server, pull, waits, home, puller):
    settings, months, replies = PULLERS[puller]
    *_, (path, body) = replies.items()
    server.replies = replies | {path: [*troubles(body).values(), body]}
    files = pull(months, **on(server, settings), attempts=7, timeout_s=0.3)
    assert files
    assert server.replies[path] == [body]
    assert 77 in waits
    assert all(
        content in replies.values() or gzip.decompress(content) in replies.values() for content in kept(home)
    )


@pytest.mark.parametrize("trouble", troubles(b""))
@pytest.mark.parametrize("puller", ["month", "ns-api", "gtfs-realtime", "szmap"])
def test_lasting_trouble_is_named(server, pull, puller, trouble):
    settings, months, replies = PULLERS[puller]
    *_, (path, body) = replies.items()
    server.replies = replies | {path: troubles(body)[trouble]}
    with pytest.raises(TransientError, match=trouble):
        pull(months, **on(server, settings), attempts=1, timeout_s=0.3)


@pytest.mark.parametrize("puller", ["month", "infoplus", "ns-api", "gtfs", "gtfs-realtime"])
def test_a_cut_body_of_unstated_length_is_not_kept(server, pull, puller):
    settings, months, replies = PULLERS[puller]
    *_, (path, body) = replies.items()
    server.replies = replies | {path: lambda reply: reply.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + body[:-6])}
    with pytest.raises(TransientError, match="cut off"):
        pull(months, **on(server, settings))


def test_a_cut_in_a_table_that_was_gzipped_in_transit_is_noticed(server, pull, home):
    def gzipped(body):
        return lambda reply: reply.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Encoding: gzip\r\n\r\n" + body)

    server.replies["/a.csv"] = [gzipped(gzip.compress(TABLE)[:-15]), gzipped(gzip.compress(TABLE))]
    pull(url=f"{server.url}/a.csv")
    assert kept(home) == {TABLE}


def test_a_reply_that_only_trickles_is_given_up(server, pull):
    def trickle(reply):
        reply.answer(200, headers={"Content-Length": 10**6})
        while not threading.Event().wait(0.01) and reply.connection.send(b"x"):
            pass

    server.replies["/a"], server.handle_error = trickle, lambda *_: None
    with pytest.raises(TransientError, match="timed out"):
        pull(url=f"{server.url}/a", attempts=1, timeout_s=0.1)


def test_an_unchanged_file_is_not_fetched_again(server, night):
    def serve(reply):
        is_known = reply.headers.get("If-None-Match") == "v1"
        reply.answer(*((304, b"") if is_known else (200, TABLE)), {"ETag": "v1"})

    server.replies["/a.csv"] = serve
    assert [night(url=f"{server.url}/a.csv")[0].status for _ in range(2)] == ["loaded", "unchanged"]
    assert server.requests[1].headers["If-None-Match"] == "v1"


def test_the_ns_api_is_sent_its_key_at_its_pace(server, night, waits, query):
    server.replies = PULLERS["ns-api"][2]
    night(**on(server, PULLERS["ns-api"][0]), trains=[999])
    assert {reply.headers["Ocp-Apim-Subscription-Key"] for reply in server.requests} == {KEY}
    assert server.requests[0].path == "/api/v2/departures?station=UT"
    assert max(waits) > 1
    assert query("select station, train_number from core.calls") == [("UT", "2835")]


def test_a_missing_key_is_named_before_any_request(server, pull, monkeypatch):
    monkeypatch.delenv("NS_API_KEY")
    with pytest.raises(IngestError, match="NS_API_KEY"):
        pull(**on(server, PULLERS["ns-api"][0]))
    assert not server.requests


@pytest.mark.parametrize("address", ["/{key}/a.csv", "/x/a.csv?token={key}"])
def test_no_key_is_kept_or_told(server, night, home, capsys, address):
    settings = {"url": server.url + address, "key_env": "NS_API_KEY", "attempts": 1, "timeout_s": 0.2}
    failures = [lambda reply: reply.answer(403, KEY.encode()), *troubles(TABLE).values()]
    server.replies = {path: [*failures, TABLE] for path in (f"/{KEY}/a.csv", "/x/a.csv")}
    told = ""
    for _ in failures:
        with pytest.raises(IngestError) as raised:
            night(**settings)
        told += "".join(traceback.format_exception(raised.value))
    assert night(**settings)[0].status == "loaded"
    assert KEY in server.requests[-1].path
    assert KEY not in told + "".join(capsys.readouterr())
    for path in home.path.rglob("*"):
        assert KEY not in str(path)
        assert path.is_dir() or KEY.encode() not in path.read_bytes()


def test_a_key_goes_to_the_live_server_only(server, pull):
    """The same loopback server under another name stands in for a second one."""
    other = server.url.replace("127.0.0.1", "localhost")
    moved = lambda reply: reply.answer(302, headers={"Location": f"{other}/moved.pb"})  # noqa: E731
    server.replies = {"/feed.zip": gtfs(), "/now.pb": moved, "/moved.pb": UPDATE}
    keys = {"key_env": "NS_API_KEY", "key_header": "X-Access-Token"}
    pull(format="gtfs", url=f"{other}/feed.zip", realtime_url=f"{server.url}/now.pb", **keys)
    assert [reply.headers.get("X-Access-Token") for reply in server.requests] == [None, KEY, None]


def test_daily_archives_are_backfilled_and_not_pulled_twice(server, night, query):
    for back in (1, 2, 9):
        day = TODAY - timedelta(back)
        message = infoplus("DVS", f"{day}T08:00:00", back, f"{day}T09:00:00", day=day)
        server.replies[f"/DVS_{day}.csv.xz"] = daily_archive([message])
    settings = {"format": "infoplus", "url": server.url + "/{kind}_{date}.csv.xz", "kinds": ["DVS"]}
    settings["backfill"] = f"{TODAY - timedelta(9)}"
    night(**settings)
    assert query("select departure_delay_s from core.calls order by 1") == [(1,), (2,), (9,)]
    server.requests.clear()
    assert [load.status for load in night(**settings)] == ["unchanged"]
    assert [reply.path for reply in server.requests] == [f"/DVS_{YESTERDAY}.csv.xz"]


@pytest.mark.parametrize("trouble", troubles(b""))
def test_a_listing_outlasts_a_trouble_and_names_a_lasting_one(server, waits, trouble):
    page = b'<a href="../">up</a><a href="a.xml">a</a><a href="/private.xml">p</a><a href="b/c.xml">c</a>'
    server.replies["/2026/"] = [troubles(page)[trouble]] * 2 + [page]
    with pytest.raises(TransientError, match=trouble):
        downloads.listing(Client(timeout_s=0.3, attempts=1), f"{server.url}/2026/")
    assert downloads.listing(Client(timeout_s=0.3), f"{server.url}/2026") == {f"{server.url}/2026/a.xml": ""}


@pytest.mark.parametrize(
    ("whole", "cut"),
    [(TABLE, -30), (TABLE, -6), (b'{"a": 1}\n{"a": 2}', -2), (b"<a><b/></a>", -4), (b"PAR1 rows PAR1", -3)],
)
def test_a_cut_in_an_unpacked_file_of_unstated_length_is_noticed(server, pull, home, whole, cut):
    def unstated(body):
        return lambda reply: reply.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + body)

    server.replies["/a"] = [unstated(whole[:cut]), unstated(whole.rstrip())]
    pull(url=f"{server.url}/a")
    assert kept(home) == {whole.rstrip()}


def test_golemio_is_asked_for_every_vehicle_and_only_its_trains_are_kept(server, pull, home, monkeypatch):
    monkeypatch.setenv("GOLEMIO_API_KEY", KEY)
    server.replies["/positions"] = POSITIONS
    pull(format="golemio", realtime_url=f"{server.url}/positions")
    [request], [reply] = server.requests, map(gzip.decompress, kept(home))
    assert (request.headers["X-Access-Token"], "limit=10000" in request.path) == (KEY, True)
    assert b"U1Z301" in reply and b"U1Z1" not in reply


def test_only_an_address_that_has_given_a_file_is_not_published_yet(server, sync, capsys):
    settings = {"url": server.url + "/{month}.csv"}
    [failure] = sync(["2025-09"], **settings)
    assert "never given a file" in failure and "not published" not in capsys.readouterr().err
    server.replies["/2025-10.csv"] = TABLE
    assert sync(["2025-09", "2025-10"], **settings) == sync(["2025-11"], **settings) == []
    assert capsys.readouterr().err.count("is not published yet") == 2
    assert sync(["2025-11"], url=server.url + "/moved/{month}.csv")


def test_a_pulled_timetable_is_not_expanded_past_today(server, night, query):
    server.replies["/feed.zip"] = gtfs(days=[f"{TODAY + timedelta(step):%Y%m%d}" for step in range(-1, 3)])
    night(format="gtfs", url=f"{server.url}/feed.zip")
    assert query("select service_date from core.coverage order by 1") == [(YESTERDAY,), (TODAY,)]


def test_missed_days_are_caught_up_however_long_the_outage():
    asked = due.days({"2026-01-01", "2026-01-03"}, [], None, date(2026, 4, 1))
    assert (asked[0], asked[-1], len(asked)) == (["2026-01-03"], ["2026-03-31"], 88)
    assert due.days({"2026-03-28", "2026-03-31"}, [], None, date(2026, 4, 1)) == [
        *[["2026-03-29"], ["2026-03-30"], ["2026-03-31"]]
    ]


def test_a_backfill_does_not_pull_the_months_between():
    today, backfill = date(2026, 4, 10), "2024-01-01..2024-02-29"
    assert due.months(set(), [], backfill, today) == [["2024-01"], ["2024-02"], ["2026-03", "2026-02"]]
    assert due.months({"2024-01", "2026-01"}, [], backfill, today) == [["2024-02"], ["2026-02"], ["2026-03"]]


def test_the_timetable_year_turns_after_the_second_saturday_of_december():
    for year, first_day in {2024: 15, 2026: 13, 2029: 9, 2030: 15}.items():
        assert due.timetable_years(date(year, 12, 1), date(year, 12, 31))[year + 1][0].day == first_day
    assert due.timetable_years(date(2025, 12, 10), date(2025, 12, 15)) == {
        2025: (date(2025, 12, 10), date(2025, 12, 13)),
        2026: (date(2025, 12, 14), date(2025, 12, 15)),
    }
