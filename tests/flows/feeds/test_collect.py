import gzip
import re
import signal
import subprocess
import sys
import threading
import time

import pytest
import tomli_w
import zmq

from knockon._flows.feeds import pull
from knockon._flows.feeds.collect import Collector
from knockon._flows.feeds.load import load_files
from knockon._flows.settings.schema import load_settings
from knockon._flows.settings.sources import DEFAULT_SOURCES
from knockon._ingest.fetch import ns_polls, snapshots
from knockon._ingest.formats import FORMATS
from tests.conftest import ROOT
from tests.ingest.feeds import board, gtfs, infoplus, journey, late, snapshot, write

UPDATES = [snapshot(f"2026-03-02T20:0{step}+01:00", late("D", 60 * step)) for step in range(3)]


def configure(home, **settings):
    write(home.settings, tomli_w.dumps({"sources": {"feed": settings}}))


def collected(home):
    return snapshots.saved(snapshots.folder_of(home, "feed"))


def fold(home):
    return load_files(home, pull.local_files(home, "feed", load_settings(home.settings).sources["feed"]))


def wait_until(condition):
    ends = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < ends
        time.sleep(0.02)


@pytest.fixture
def start(home):
    started = []

    def run():
        command = [sys.executable, "-m", "knockon", "--home", home.path, "collect"]
        started.append(
            subprocess.Popen(command, cwd=ROOT, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        )
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.communicate()


def test_it_outlasts_outages_and_a_kill_and_stops_cleanly(server, home, start, knockon, tmp_path, query):
    down = [lambda reply: reply.answer(503), b"<html>Down</html>", b"", UPDATES[1][:-4]]
    server.replies["/now.pb"] = [UPDATES[0], *down, UPDATES[1]]
    configure(home, format="gtfs", realtime_url=f"{server.url}/now.pb", interval_s=0.02)
    first = start()
    wait_until(lambda: len(server.requests) > 7)
    assert "already following feed" in knockon("collect", "--once").stderr
    first.kill()
    assert re.search("(?s)answered 503.*HTML.*empty.*cut off.*answers again", first.communicate()[1])

    server.replies["/now.pb"] = UPDATES[2]
    second = start()
    wait_until(lambda: len(collected(home)) == 3)
    second.send_signal(signal.SIGTERM)
    assert "1 snapshot kept" in second.communicate(timeout=60)[0]
    assert second.returncode == 0
    assert [gzip.decompress(path.read_bytes()) for path in collected(home)] == UPDATES

    assert knockon("ingest", write(tmp_path / "feed.zip", gtfs()), "--source", "feed").returncode == 0
    assert [load.rows_read for load in fold(home)] == [3]
    assert query("select max(arrival_delay_s) from core.calls") == [(120,)]
    assert fold(home) == []


def test_it_waits_as_long_as_the_server_asks(server, home, knockon):
    server.replies["/now.pb"] = lambda reply: reply.answer(429, headers={"Retry-After": 500})
    configure(home, format="gtfs", realtime_url=f"{server.url}/now.pb", interval_s=0.01)
    assert knockon("collect", "--duration", 0.7).returncode == 1
    assert len(server.requests) == 1


def test_a_train_that_has_left_the_board_is_followed_up(server, home, knockon, query, monkeypatch):
    monkeypatch.setenv("NS_API_KEY", "key")
    monkeypatch.setattr(ns_polls, "FOLLOW_UP_AFTER_S", 0)
    planned = "2026-03-02T08:00:00+0100"
    server.replies = {
        "/api/v2/departures": board(planned, planned).encode(),
        "/api/v2/arrivals": b'{"payload": {"arrivals": []}}',
        "/api/v2/journey": journey(planned, "2026-03-02T08:00:42+0100").encode(),
    }
    configure(home, format="ns-api", url=server.url, stations=["UT"], requests_per_minute=6000)
    assert "3 snapshots" in knockon("collect", "--once").stdout
    fold(home)
    assert query("select departure_delay_s, forecast from core.calls") == [(42, False)]


def test_a_journey_that_fails_is_asked_for_again(server, home, monkeypatch):
    monkeypatch.setenv("NS_API_KEY", "key")
    monkeypatch.setattr(ns_polls, "FOLLOW_UP_AFTER_S", 0)
    planned, empty = "2026-03-02T08:00:00+0100", b'{"payload": {"departures": []}}'
    server.replies = {
        "/api/v2/departures": [board(planned, planned).encode(), empty],
        "/api/v2/arrivals": empty,
        "/api/v2/journey": [lambda reply: reply.answer(503), journey(planned, planned).encode()],
    }
    configure(home, format="ns-api", url=server.url, stations=["UT"], requests_per_minute=6000, attempts=1)
    collector = Collector(home, "feed", load_settings(home.settings).sources["feed"], threading.Event(), True)
    for _ in range(3):
        collector.run()
    assert [path.name[:7] for path in snapshots.saved(collector.folder)].count("journey") == 1


def test_the_infoplus_stream_is_kept_as_an_archive(home, knockon, query):
    message = gzip.compress(
        infoplus("DVS", "2026-03-02T08:00:00", 17, "2026-03-02T08:01:00", status=5).encode()
    )
    with zmq.Context() as context, context.socket(zmq.XPUB) as publisher:
        port = publisher.bind_to_random_port("tcp://127.0.0.1")

        def publish():
            if publisher.poll(30_000):
                publisher.send_multipart([b"/RIG/InfoPlusDVSInterface4", message])

        sender = threading.Thread(target=publish)
        sender.start()
        configure(
            home, format="infoplus", realtime_url=f"tcp://127.0.0.1:{port}", kinds=["DVS"], interval_s=2
        )
        assert knockon("collect", "--once").returncode == 0
        sender.join()
    fold(home)
    assert query("select departure_delay_s, forecast from core.calls") == [(17, False)]


def test_a_damaged_snapshot_fails_one_night_only(home):
    configure(home, format="gtfs")
    snapshots.save(snapshots.folder_of(home, "feed"), "updates.pb", UPDATES[0][:-4])
    assert [load.status for load in fold(home)] == ["failed"]
    assert fold(home) == []


def test_without_a_live_source_or_its_key_it_says_what_to_do(server, home, knockon, monkeypatch):
    monkeypatch.delenv("NS_API_KEY", raising=False)
    done = knockon("collect")
    assert (done.returncode, "knockon init" in done.stderr) == (2, True)
    configure(home, format="ns-api", url=server.url, stations=["UT"])
    done = knockon("collect")
    assert (done.returncode, "NS_API_KEY" in done.stderr) == (2, True)


def test_init_changes_no_default_and_has_a_sound_entry_for_each_feed(home, knockon):
    assert knockon("init").returncode == 0
    assert load_settings(home.settings).sources == DEFAULT_SOURCES
    switched_on = re.sub(r"(?m)^# ", "", home.settings.read_text(encoding="utf-8"))
    write(home.settings, switched_on)
    assert {source.format for source in load_settings(home.settings).sources.values()} >= set(FORMATS) - {
        "stations"
    }
    assert knockon("init").returncode == 1
    assert home.settings.read_text(encoding="utf-8") == switched_on


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"url": "file.csv"}, "use `path`"),
        ({"url": "http://127.0.0.1/{day}"}, "no placeholder {day}"),
        ({"url": "http://127.0.0.1/{key}"}, "key_env"),
        ({"key_env": "s3cr3t"}, "not the key"),
        ({"format": "ns-api", "url": "http://127.0.0.1"}, "stations"),
        ({"realtime_url": "http://127.0.0.1"}, "needs format"),
    ],
)
def test_a_source_that_cannot_work_is_refused(home, knockon, settings, message):
    configure(home, **settings)
    done = knockon("collect", "--once")
    assert (done.returncode, message in done.stderr, "s3cr3t" in done.stderr) == (2, True, False)


def test_a_403_from_the_train_map_is_taken_for_a_ban(server, home, knockon, capsys, monkeypatch):
    server.replies["/map"] = lambda request: request.answer(403)
    configure(home, format="szmap", realtime_url=f"{server.url}/map")
    stop, pauses = threading.Event(), []
    monkeypatch.setattr(stop, "wait", lambda seconds: (pauses.append(seconds), stop.set()))
    Collector(home, "feed", load_settings(home.settings).sources["feed"], stop, once=False).run()
    told = capsys.readouterr().err
    assert pauses == [1800] and "pausing for 30 minutes" in told
    once, checked = knockon("collect", "--once"), knockon("check")
    assert (once.returncode, checked.returncode, len(server.requests)) == (1, 1, 3)
    for text in (told, once.stderr, checked.stdout):
        assert "your address is banned" in text and "key" not in text
