"""The flows, through the command and a real Prefect server."""

import json
import os
import socket
import subprocess
import sys
from datetime import date

import psutil
import pytest

from knockon._flows.demo import home as demo_home
from knockon._flows.feeds.months import shifted
from knockon._models import registry
from knockon._warehouse.tables import all_tables
from tests.records import MONDAY, write_calls
from tests.support import have_ended, load, running, start, wait_until, write_settings

STATION_ONLY = '[refresh]\nmodels = ["station"]\n'
ALL_COMPLETED = dict.fromkeys(["nightly", "ingest", "refresh"], "COMPLETED")
IN_SMALL_BATCHES = "from knockon._models.records import batches; batches.CALLS_PER_BATCH = 150"
IMPATIENT = """
import pathlib, sys
from knockon._flows.prefect import engine
from knockon._warehouse.home import Home
engine.configure(Home(pathlib.Path(sys.argv[2])))
from knockon._flows.prefect import workers
workers.CLUSTER_TIMEOUT_S = 5"""


def as_bytes(tmp_path, rows):
    return write_calls(tmp_path / "served.csv", rows).read_bytes()


def pulls(server, path):
    return sum(request.path == path for request in server.requests)


@pytest.fixture
def closed_port():
    """A port of this test's own on which nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


def test_a_real_month_fills_every_layer_and_loads_only_once(
    shared_data, server, home, knockon_flow, query, tmp_path
):
    archive, records = tmp_path / "archive.csv.gz", shared_data / "calls" / "meppel-assen-2019-03_04.csv"
    subprocess.run([sys.executable, shared_data.parent / "tools" / "as_rdt.py", archive, records], check=True)
    server.replies["/services-2019-04.csv.gz"] = archive.read_bytes()
    source = f'[sources.rdt]\nformat = "rdt"\nurl = "{server.url}/services-{{month}}.csv.gz"'
    write_settings(home, STATION_ONLY + source)
    counts = "select (select count(*) from core.calls), (select count(*) from core.loads)"

    done = knockon_flow("run", "--month", "2019-04")
    assert done.returncode == 0, done.stderr
    for table in ("params.lines", "results.station_lines", "validation.arrivals", "validation.scorecard"):
        assert query(f"from {table} limit 1"), table
    first = query(counts)
    assert knockon_flow("run", "--month", "2019-04").returncode == 0
    assert query(counts) == first and first[0][0] > 20_000


def test_a_night_is_recorded_and_its_repeat_changes_nothing(
    prefect, server, home, knockon_process, knockon_flow, query, tmp_path
):
    """The repeat is what a scheduler does when the clocks go back."""
    content = as_bytes(tmp_path, running(range(10)))
    server.replies["/2025-03.csv"] = [lambda request: request.answer(503), content]
    write_settings(home, STATION_ONLY + f'[sources.feed]\nurl = "{server.url}/{{month}}.csv"\nattempts = 1')

    done = knockon_process("run", "--month", "2025-03..2025-04")
    assert done.returncode == 0, done.stderr
    assert "2025-04.csv is not published yet" in done.stderr and "Traceback" not in done.stderr
    assert "verdict" in done.stdout and done.stdout.endswith(f"Report: {home.report}\n")
    assert home.report.exists() and not home.previous.exists()
    assert prefect.states(home) == ALL_COMPLETED | {"validation": "COMPLETED"}
    validation = prefect.runs(home)[-1]
    [artifact] = prefect.read("artifacts", flow_runs={"id": {"any_": [validation["id"]]}})
    assert {"loss", "delay laws"} <= {row["model"] for row in json.loads(artifact["data"])}

    before = home.warehouse.stat()
    again = knockon_flow("run", "--month", "2025-03")
    assert again.returncode == 0 and "Nothing new" in again.stdout
    assert home.warehouse.stat().st_ino == before.st_ino and query("select count(*) from meta.runs") == [(1,)]


def test_missed_months_are_caught_up(server, home, knockon, knockon_flow, query, tmp_path):
    months = [shifted(f"{date.today():%Y-%m}", -back) for back in (3, 2, 1)]
    offsets = [(date.fromisoformat(f"{month}-10") - MONDAY).days for month in months]
    load(knockon, home, running(offsets[:1]), source="feed")
    for month, offset in zip(months[1:], offsets[1:], strict=True):
        server.replies[f"/{month}.csv"] = as_bytes(tmp_path, running([offset]))
    source = f'[sources.feed]\nurl = "{server.url}/{{month}}.csv"\nstale_after_days = 1\n'
    write_settings(
        home, STATION_ONLY + source + f'[alerts]\nwebhook = "{server.url}/hook"\nwhen_stale = true'
    )
    server.replies["/hook"] = b"ok"

    done = knockon_flow("run")
    assert done.returncode == 0 and "source feed is stale" in done.stderr
    assert query("select strftime(service_date, '%Y-%m') from core.coverage order by 1") == [
        (m,) for m in months
    ]
    assert json.loads(server.requests[-1].body)["status"] == "stale"


def test_failing_sources_fail_the_flow_and_the_rest_is_published(
    prefect, server, home, knockon_process, query, tmp_path
):
    server.replies = {
        "/refused.csv": lambda request: request.answer(403),
        "/down.csv": lambda request: request.answer(503),
        "/good.csv": as_bytes(tmp_path, running(range(10))),
        "/hook": b"ok",
    }
    sources = [
        f'[sources.{name}]\nurl = "{server.url}/{name}.csv"\nattempts = 1\n'
        for name in ("refused", "down", "good")
    ]
    rest = f'[sources.moved]\npath = "gone"\n[alerts]\nwebhook = "{server.url}/hook"'
    write_settings(home, STATION_ONLY + "".join(sources) + rest)

    done = knockon_process("run")
    assert done.returncode == 1 and "Traceback" not in done.stderr + done.stdout
    assert query("select distinct source from validation.scorecard") == [("good",)]
    failed = query("select source from core.loads where status = 'failed' order by 1")
    assert failed == [("down",), ("moved",), ("refused",)]
    assert (pulls(server, "/refused.csv"), pulls(server, "/down.csv")) == (1, 2)
    states = prefect.states(home)
    assert (states["nightly"], states["ingest"], states["refresh"]) == ("FAILED", "FAILED", "COMPLETED")
    [alarm] = [json.loads(request.body) for request in server.requests if request.path == "/hook"]
    assert alarm["status"] == "failed" and "403" in alarm["text"] and "503" in alarm["text"]


def test_a_failing_model_fails_the_flow(prefect, home, query):
    write_calls(home.path / "incoming" / "calls.csv", running(range(10)))
    write_settings(home, STATION_ONLY + '[sources.feed]\npath = "incoming"')
    process = start(
        home, "run", before="import knockon._models.papers.station.nightly as m; m.run = lambda *_: 1 / 0"
    )
    summary, errors = process.communicate(timeout=600)
    assert process.returncode == 1 and "station failed for feed" in errors and "Traceback" not in errors
    assert "Report: " in summary and query("from params.lines")
    states = prefect.states(home)
    assert (states["nightly"], states["ingest"], states["refresh"]) == ("FAILED", "COMPLETED", "FAILED")


def test_a_first_night_without_network_leaves_its_failure_and_room_for_the_demo(
    server, home, knockon, knockon_process, knockon_flow, query, closed_port
):
    write_settings(home, f'[sources.feed]\nurl = "{server.url}/{{month}}.csv"')
    done = knockon_flow("run")
    assert done.returncode == 1 and "never given a file" in done.stderr and "not published" not in done.stderr

    write_settings(
        home, f'[sources.feed]\nurl = "http://127.0.0.1:{closed_port}/{{month}}.csv"\nattempts = 1'
    )
    done = knockon_process("run")
    assert done.returncode == 1 and "knockon demo" in done.stderr and "Traceback" not in done.stderr
    assert query("select source, status from core.loads") == [("feed", "failed")] * 2
    status = knockon("status")
    assert status.returncode == 1 and "cannot reach" in status.stdout
    assert not home.report.exists() and demo_home.place_for_demo(home) == home


def test_a_prefect_server_that_is_down_is_named(home, knockon_process, server, monkeypatch, closed_port):
    write_settings(home, "[sources]")
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{closed_port}/api")
    monkeypatch.setenv("PREFECT_CLIENT_MAX_RETRIES", "0")
    monkeypatch.setenv("KNOCKON_WEBHOOK", f"{server.url}/secret")
    done = knockon_process("run")
    assert done.returncode == 1 and "PREFECT_API_URL" in done.stderr and "Traceback" not in done.stderr
    assert pulls(server, "/secret") == 1 and "answered 404" in done.stderr and "secret" not in done.stderr


def test_a_mistake_in_the_settings_is_status_2_and_reaches_the_webhook(knockon, home, server):
    write_settings(home, f'[sources]\n[refresh]\nhours = "evening"\n[alerts]\nwebhook = "{server.url}/hook"')
    assert knockon("run").returncode == 2
    assert "evening" in json.loads(server.requests[0].body)["message"]


def test_a_killed_night_takes_its_server_along_and_the_next_completes(
    prefect_database, home, knockon_process, query
):
    write_calls(home.path / "incoming" / "calls.csv", running(range(10)))
    write_settings(home, STATION_ONLY + '[sources.feed]\npath = "incoming"')
    hangs = "import time, knockon._models.papers.station.nightly as m; m.run = lambda *_: time.sleep(600)"
    process = start(home, "run", before=hangs)
    assert any(line.strip() == "station" for line in process.stderr)
    children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.communicate()
    assert children and wait_until(lambda: have_ended(children))
    assert not home.warehouse.exists()

    done = knockon_process("run")
    assert done.returncode == 0 and "Traceback" not in done.stderr
    assert query("from results.station_lines") and not home.scratch.exists()


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, started as a user would. Gives the address and the workers."""
    pytest.importorskip("prefect_dask")
    card = tmp_path / "scheduler.json"
    shared = ["--scheduler-file", card, "--host", "127.0.0.1", "--no-dashboard"]
    shared += ["--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", *shared, "--nthreads", "1", "--no-nanny", "--memory-limit", "0"]
    environment = os.environ | {"PREFECT_HOME": str(tmp_path / "prefect"), "DO_NOT_TRACK": "1"}
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *words], env=environment)
        for words in (["scheduler", *shared, "--port", "0"], worker, worker)
    ]
    try:
        address = json.loads(wait_until(lambda: card.exists() and card.read_text()))["address"]
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_two_dask_workers_give_the_results_of_a_local_run(home, knockon, knockon_flow, query, cluster):
    from distributed import Client

    def results():
        names = [name for name in all_tables() if name.startswith(("params", "results", "validation"))]
        return {name: query(f"from {name}") for name in names}

    def rounded(tables):
        """The last digits of a sum depend on the order of its terms."""
        return {
            name: [[round(cell, 5) if isinstance(cell, float) else cell for cell in row] for row in rows]
            for name, rows in tables.items()
        }

    address, workers = cluster
    write_calls(home.path / "incoming" / "calls.csv", running(range(10)))
    write_settings(home, f'[sources.feed]\npath = "incoming"\n[dask]\naddress = "{address}"')
    examples = ["betuwe", "simple-station", "junction-at-grade", "nymburk"]
    with Client(address) as client:
        client.wait_for_workers(2, timeout=300)
        night = start(home, "run", before=IN_SMALL_BATCHES)
        _, errors = night.communicate(timeout=600)
        assert night.returncode == 0, errors
        swept = knockon_flow("sweep", *examples, "--format", "json").json()
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) > len(registry.FAMILIES) + len(examples) and all(executed.values())

    on_dask = results()
    assert knockon("refresh").returncode == 0
    assert on_dask["validation.scorecard"] and rounded(results()) == rounded(on_dask)
    for example in examples:
        for title, rows in knockon("model", example, "--format", "json").json().items():
            own = [row for row in swept[title] if row["scenario_file"] == example]
            assert [{key: row[key] for key in rows[0]} for row in own] == rows

    for worker in workers:
        worker.kill()
    write_calls(home.path / "incoming" / "more.csv", running([10]))
    process = start(home, "run", before=IMPATIENT)
    _, errors = process.communicate(timeout=600)
    assert process.returncode == 1 and "no Dask worker" in errors and "Traceback" not in errors
    assert query("select count(*) from core.coverage") == [(11,)] and rounded(results()) == rounded(on_dask)


def test_a_sweep_keeps_what_succeeded(home, knockon_flow, monkeypatch):
    monkeypatch.setattr(registry.scenarios("junction"), "solve", lambda *_: 1 / 0)
    done = knockon_flow("sweep", "junction-at-grade", "simple-station", "--format", "json")
    assert done.returncode == 1 and "junction-at-grade: ZeroDivisionError" in done.stderr
    assert {row["scenario_file"] for row in json.loads(done.stdout)["lines"]} == {"simple-station"}
    assert not home.warehouse.exists()
