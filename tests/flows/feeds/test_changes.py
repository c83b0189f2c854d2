"""Pulling CZPTT's change messages from a portal of our own."""

import gzip
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from knockon._flows.feeds.changes import pull_changes
from knockon._flows.settings.sources import Source
from knockon._ingest.errors import IngestError
from knockon._ingest.fetch import changes, http
from knockon._ingest.files import archives
from tests.ingest.conftest import zipped
from tests.ingest.readers.czptt_messages import cancellation, path, route

MONTH = "/2026/2026-02/"
DAYS = "select day(service_date), hour(min(planned_departure)) from core.calls group by 1 order by 1"


@pytest.fixture
def portal():
    """It keeps its connections open, and lists `files` with a time beside each if `shows_times`."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_GET(self):
            name = self.path.removeprefix(MONTH)
            body = httpd.files.get(name)
            if self.path == "/2026/":
                body = b'<A HREF="/">up</A><br><A HREF="/2026/2026-02/">2026-02</A><a href="JR2026.zip">z</a>'
            elif self.path == "/2026/JR2026.zip":
                body = httpd.year
            elif not name:
                stamp = "<br> 2/3/2026 9:15 AM {} " if httpd.shows_times else ""
                links = (
                    f'{stamp.format(hash(one))}<a href="{key}">{key}</a>' for key, one in httpd.files.items()
                )
                body = ('<a href="/private.xml">elsewhere</a>' + "".join(links)).encode()
            else:
                httpd.asked.append(name)
                httpd.ports.add(self.client_address[1])
            is_known = self.headers.get("If-None-Match") == str(hash(body))
            self.send_response(304 if is_known else 404 if body is None else 200)
            self.send_header("ETag", str(hash(body)))
            self.send_header("Content-Length", str(0 if is_known else len(body or b"")))
            self.end_headers()
            self.wfile.write(b"" if is_known else body or b"")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.files, httpd.asked, httpd.ports, httpd.shows_times = {}, [], set(), True
        httpd.year = zipped({"a.xml": path(route())})
        url = f"http://127.0.0.1:{httpd.server_port}/{{year}}/"
        httpd.settings = {"format": "czptt", "url": url + "JR{year}.zip", "changes_url": url}
        threading.Thread(target=httpd.serve_forever, args=[0.02], daemon=True).start()
        yield httpd
        httpd.shutdown()


def fetch(home, portal, seconds=600):
    portal.asked.clear()
    return pull_changes(home, "feed", Source(**portal.settings), [2026], seconds)


def cancellations(count):
    return {f"cancel_{n}.xml.zip": gzip.compress(cancellation("1", core=n).encode()) for n in range(count)}


def packed(home):
    return [
        one.name for pack in changes.saved(changes.folder_of(home, "feed")) for one in archives.members(pack)
    ]


def test_each_file_is_fetched_once_over_four_connections_at_a_set_pace(home, portal, waits):
    portal.files = cancellations(40)
    started = time.monotonic()
    assert fetch(home, portal) == len(portal.asked) == len(packed(home)) == 40
    assert len(portal.ports) <= 4
    assert len(list(changes.folder_of(home, "feed").glob("*/"))) == 0
    [last_turn] = http._next_turn.values()
    assert last_turn - started >= 40 / 50
    assert (fetch(home, portal), portal.asked) == (0, [])


def test_a_pull_that_runs_out_of_time_or_breaks_off_is_taken_up(home, portal, waits, capsys, monkeypatch):
    portal.files = cancellations(12)
    assert fetch(home, portal, seconds=0) == 0
    assert "0 change messages fetched, 12 left" in capsys.readouterr().err

    def interrupt(progress):
        if progress.pull.done == 5:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("knockon._flows.feeds.changes._Progress.show", interrupt)
        fetch(home, portal)
    assert fetch(home, portal) == 7
    assert len(set(packed(home))) == 12


def test_many_failures_in_a_row_end_the_pull(home, portal, waits):
    portal.files = dict.fromkeys(cancellations(25), b"<html>Back soon</html>")
    with pytest.raises(IngestError, match=r"in a row failed.*HTML"):
        fetch(home, portal)
    portal.files = cancellations(25)
    assert fetch(home, portal) == 25


@pytest.mark.parametrize("shows_times", [True, False])
def test_bad_files_wait_and_revised_ones_are_fetched_again(portal, sync, query, capsys, shows_times):
    moved = lambda hour: path(route(hour), "001", core="B", replaces="A", created="2026-02-01").encode()  # noqa: E731
    portal.shows_times = shows_times
    portal.files = {
        "cancel_A.xml": b"",
        "cancel_cut.xml": b"<CZCanceled",
        "gone.xml": None,
        "B.xml": moved(12),
    }
    settings = portal.settings | {"dates": "2026-03-02..2026-03-04"}
    assert sync(**settings) == []
    assert query(DAYS) == [(2, 7), (3, 7), (4, 11)]
    assert "3 change file(s) are set aside" in capsys.readouterr().err

    portal.files = {"cancel_A.xml": cancellation("100").encode(), "B.xml": moved(15)}
    assert sync(**settings) == []
    assert query(DAYS) == [(3, 7), (4, 14)]
    assert "set aside" not in capsys.readouterr().err
