import gc
import json
import os
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from unittest import mock

import pytest
from filelock import FileLock
from hypothesis import settings

from knockon._flows.commands.main import main
from knockon._warehouse.home import Home
from knockon._warehouse.store import Draft, published

ROOT = Path(__file__).parent.parent

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


# Each worker takes the next group when it is free. A group is one file, or all that share what is slow to
# make: the simulated railways, Prefect's server or the browser. One worker makes the demo, for the manual,
# while the other has the nights. The other long groups follow, so that both workers end together.
GROUPS = [
    ("flows/prefect/",),
    ("test_docs.py",),
    ("models/hindrance/", "models/whatif/", "flows/test_whatif.py"),
    ("test_rough_records.py",),
    ("report/",),
    ("flows/test_refresh.py",),
    ("models/test_leaks.py",),
    ("ingest/readers/test_gtfs.py",),
    ("warehouse/test_nothing_lost.py",),
]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    def group(item):
        file = item.path.relative_to(ROOT / "tests").as_posix()
        listed = ((place, starts[0]) for place, starts in enumerate(GROUPS) if file.startswith(starts))
        return next(listed, (len(GROUPS), file))

    items.sort(key=lambda item: group(item)[0])
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group(item)[1]))


def pytest_collection_finish():
    """The garbage collector need not search the imported modules, nor start after every 700 new objects."""
    gc.freeze()
    gc.set_threshold(50_000, 10, 10)


@pytest.fixture(autouse=True)
def _no_outside_services(monkeypatch):
    """A developer's own server and webhook are left alone."""
    for name in ("PREFECT_API_URL", "PREFECT_API_KEY", "PREFECT_HOME", "KNOCKON_WEBHOOK", "KNOCKON_VERBOSE"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session", autouse=True)
def _one_empty_warehouse(tmp_path_factory):
    """Declaring the tables takes a second, so a new home in this process starts from a copy."""
    start_from, empty = Draft.start_from, Draft(Home(tmp_path_factory.mktemp("empty")))

    def start_from_copy(draft, original):
        if original or draft.path.exists():
            start_from(draft, original)
            return
        if not empty.path.exists():
            empty.path.parent.mkdir()
            start_from(empty, None)
        shutil.copyfile(empty.path, draft.path)

    with mock.patch.object(Draft, "start_from", start_from_copy):
        yield


@pytest.fixture(scope="session")
def shared_data():
    """Real records, which the project may not ship."""
    folder = Path(os.environ.get("KNOCKON_RECORDS", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real records: set KNOCKON_RECORDS to their folder")
    return folder


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "home")


@pytest.fixture(scope="session")
def _prepared_homes():
    return {}


@pytest.fixture
def prepare(home, _prepared_homes, tmp_path_factory):
    """`prepare(name, fill)` calls `fill` in the first test that asks. Later ones get a copy of its home."""

    def once(name, fill):
        if name in _prepared_homes:
            shutil.copytree(_prepared_homes[name], home.path, dirs_exist_ok=True)
        else:
            fill()
            _prepared_homes[name] = shutil.copytree(home.path, tmp_path_factory.mktemp("prepared") / "home")

    return once


@pytest.fixture
def query(home):
    """Rows of the published warehouse, as tuples."""

    def rows(sql, *values):
        with published(home) as db:
            return db.execute(sql, values).fetchall()

    return rows


class Result(subprocess.CompletedProcess):
    def json(self):
        assert self.returncode == 0, self.stderr
        return json.loads(self.stdout)


@pytest.fixture
def knockon(home, capsys, monkeypatch):
    """The command, in this process. For those that start Prefect use `knockon_process` or `knockon_flow`."""

    def run(*words):
        arguments = ["knockon", "--home", str(home.path), *map(str, words)]
        monkeypatch.setattr(sys, "argv", arguments)
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        return Result(arguments, stop.value.code, *capsys.readouterr())

    return run


def in_process_of_its_own(home, *words):
    arguments = [sys.executable, "-m", "knockon", "--home", str(home.path), *map(str, words)]
    done = subprocess.run(arguments, capture_output=True, text=True, cwd=ROOT, timeout=900)
    return Result(arguments, done.returncode, done.stdout, done.stderr)


@pytest.fixture
def knockon_process(home):
    return partial(in_process_of_its_own, home)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A home in which `knockon demo` has run once for all workers, and what it printed. Not to be changed.

    `.ci/run` has made both with the wheel, and names their folder in `KNOCKON_TEST_DEMO`.
    """
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder = Path(os.environ.get("KNOCKON_TEST_DEMO", shared))
    home, printed = Home(folder / "demo-home"), folder / "demo-output"
    with FileLock(folder / "demo.lock"):
        if not printed.exists():
            done = in_process_of_its_own(home, "demo")
            assert done.returncode == 0, done.stderr
            printed.write_text(done.stderr + done.stdout, encoding="utf-8")
    return home, printed.read_text(encoding="utf-8")


@pytest.fixture
def demo_copy(demo, home):
    """This test's home, holding the demo."""
    shutil.copytree(demo[0].path, home.path, ignore=shutil.ignore_patterns("prefect"))
    return home


@pytest.fixture
def server():
    """A loopback server. `replies[path]` is a body, a function of the handler, or a list of those in turn."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            httpd.requests.append(self)
            reply = httpd.replies.get(self.path.partition("?")[0])
            if isinstance(reply, list):
                reply = reply.pop(0) if len(reply) > 1 else reply[0]
            if callable(reply):
                reply(self)
            else:
                self.answer(404 if reply is None else 200, reply or b"")

        do_POST = do_GET

        def answer(self, status, body=b"", headers=None):
            self.send_response(status)
            for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.replies, httpd.requests, httpd.url = {}, [], f"http://127.0.0.1:{httpd.server_port}"
        threading.Thread(target=httpd.serve_forever, args=[0.02], daemon=True).start()
        yield httpd
        httpd.shutdown()
