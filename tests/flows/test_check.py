import gzip
import io
import lzma
import random
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest
import tomli_w
import zmq

from knockon._flows.check import probes
from knockon._flows.settings.sources import Source
from knockon._ingest.errors import IngestError
from knockon._ingest.fetch import samples
from tests.ingest.conftest import zipped
from tests.ingest.feeds import board, gtfs, late, snapshot, write
from tests.ingest.readers.czech_replies import positions, vehicle
from tests.ingest.readers.czptt_messages import cancellation, path, route
from tests.support import write_settings

KEY = "k3y-of-the-feed"
HEADER = "service_date,train_number,station,planned_arrival,arrival_delay_s,note\n"


def table(rows):
    noise = random.Random(1)
    lines = (
        f'2025-10-01,{n},A,2025-10-01T08:00+02:00,90,"a\n{noise.getrandbits(400):x}"\n' for n in range(rows)
    )
    return (HEADER + "".join(lines)).encode()


def configure(home, server, **sources):
    write_settings(home, tomli_w.dumps({"sources": sources}).replace('= "/', f'= "{server.url}/'))


def test_working_sources_say_what_was_understood_and_nothing_is_stored(server, home, knockon, monkeypatch):
    monkeypatch.setenv("GOLEMIO_API_KEY", KEY)
    monkeypatch.setenv("NS_API_KEY", KEY)
    server.handle_error = lambda *_: None  # The long download is broken off.
    server.replies = {
        f"/{date.today() - timedelta(2)}.csv.gz": gzip.compress(table(8000), 1),
        "/positions": positions(vehicle(5822, "U1Z301", ["2026-03-02T08:57:00+01:00"], (None, 75))),
        "/timetable-api/v2/departures": board("2026-03-02T08:00:00+0100").encode(),
        "/feed.zip": gtfs(),
        "/now.pb": snapshot("2026-03-02T20:00+01:00", late("D", 60)),
        "/JR.zip": zipped({"a.xml": path(route()), "b.xml": path(route(), core="B")}),
        "/changes/": b'<a href="2026-03/">March</a>',
        "/changes/2026-03/": b'<a href="cancel_A.xml.zip">A</a>',
        "/changes/2026-03/cancel_A.xml.zip": gzip.compress(cancellation("1").encode()),
    }
    configure(
        home,
        server,
        daily={"url": "/{date}.csv.gz"},
        prague={"format": "golemio", "realtime_url": "/positions"},
        ns={"format": "ns-api", "url": "/", "api_path": "timetable-api/v2", "stations": ["UT", "AH"]},
        feed={"format": "gtfs", "url": "/feed.zip", "realtime_url": "/now.pb"},
        czptt={"format": "czptt", "url": "/JR.zip", "changes_url": "/changes/"},
    )
    done = knockon("check")
    assert (done.returncode, done.stdout.count("): ok\n")) == (0, 7), done.stdout
    assert "(its first part)" in done.stdout and "rejected" not in done.stdout
    assert (
        "train 5822 at U1Z301, planned for 2026-03-02 08:57 local time, with a delay of 75 s" in done.stdout
    )
    assert "a cancellation of the path 0054_A_00_2026" in done.stdout
    assert list(home.path.iterdir()) == [home.settings]


def test_each_fault_has_its_cause_and_remedy_and_no_key_is_saved(
    server, home, knockon, monkeypatch, tmp_path
):
    monkeypatch.setenv("FEED_KEY", KEY)
    monkeypatch.delenv("GOLEMIO_API_KEY", raising=False)
    server.replies = {"/login": f"<html>{KEY}?</html>".encode(), "/no": lambda reply: reply.answer(401)}
    write(home.path / "exports" / "odd.csv", "colour,size\nred,3\n")
    configure(
        home,
        server,
        stale={"url": "/{month}.csv"},
        keyless={"format": "golemio", "realtime_url": "/positions"},
        refused={"url": "/no"},
        page={"url": "/login?token={key}", "key_env": "FEED_KEY"},
        own={"path": "exports"},
    )
    done = knockon("check", "--save", tmp_path / "kept")
    assert (done.returncode, done.stdout.count("FAILED"), done.stdout.count("Remedy: ")) == (1, 5, 5)
    for words in ("wrong or has moved", "GOLEMIO_API_KEY", "still valid", "in a browser", "columns, query"):
        assert words in done.stdout
    kept = {file.name: file.read_text() for file in (tmp_path / "kept").rglob("*") if file.is_file()}
    assert kept.keys() == {"check.txt", "login", "odd.csv"}
    assert KEY not in done.stdout + "".join(kept.values())
    assert knockon("check", "absent").returncode == 2


def test_a_stream_is_listened_to_until_something_comes(home, monkeypatch):
    with zmq.Context() as context, context.socket(zmq.XPUB) as publisher, ThreadPoolExecutor() as pool:
        url = f"tcp://127.0.0.1:{publisher.bind_to_random_port('tcp://127.0.0.1')}"
        [probe] = probes.probes(home, Source(format="infoplus", realtime_url=url, kinds=["DVS"]))
        listening = pool.submit(probe.fetch)
        assert publisher.poll(30_000)
        publisher.send_multipart([b"/RIG/InfoPlusDVSInterface4", gzip.compress(b"<message/>")])
        assert b"<message/>" in listening.result().sample.content
        monkeypatch.setattr(probes, "LISTEN_S", 0.1)
        with pytest.raises(IngestError, match="nothing arrives"):
            probe.fetch()


def test_of_a_long_zip_only_whole_messages_are_read(monkeypatch):
    monkeypatch.setattr(samples, "TEXT_BYTES", 3000)
    monkeypatch.setattr(samples, "BYTES_BY_START", {})
    year = zipped({f"PA_{n}.xml": path(route(), core=n) for n in range(50)})
    with zipfile.ZipFile(io.BytesIO(samples.first_part("JR.zip", [year[:3100]]).content)) as part:
        assert 1 < len(part.namelist()) < 10 and part.read("PA_1.xml").decode() == path(route(), core=1)
    feed = zipped({"agency.txt": "a", "stop_times.txt": table(300)})
    assert "agency.txt, stop_times.txt" in samples.first_part("gtfs.zip", [feed[:3100]]).unreadable_kind


@pytest.mark.parametrize(
    "pack",
    [bytes, gzip.compress, lambda text: lzma.compress(text, preset=0), lambda text: zipped({"a.csv": text})],
)
def test_a_sample_of_a_long_table_ends_with_a_whole_row(pack, monkeypatch):
    monkeypatch.setattr(samples, "TEXT_BYTES", 3000)
    monkeypatch.setattr(samples, "BYTES_BY_START", {})
    whole = pack(text := table(300))
    sample = samples.first_part("a", (whole[at : at + 500] for at in range(0, len(whole), 500)))
    assert not sample.is_whole and text.startswith(sample.content) and sample.content.endswith(b'"\n')
