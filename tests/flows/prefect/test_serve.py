import json
import signal
import socket
import sys

import psutil
import pytest
import requests

from knockon._warehouse.lock import locked
from tests.flows.prefect.conftest import Prefect
from tests.records import write_calls
from tests.support import have_ended, running, start, wait_until, write_settings


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGTERM")
def test_the_schedule_fires_a_failure_alarms_and_the_children_stop(
    prefect_database, home, query, server, knockon_process
):
    write_calls(home.path / "incoming" / "calls.csv", running(range(10)))
    server.replies["/hook"] = b"ok"
    write_settings(
        home,
        f"""
        sources.feed.path = "incoming"
        sources.moved.path = "gone"
        refresh.models = ["station"]
        alerts.webhook = "{server.url}/hook"
        schedule = {{ nightly = "* * * * *", timezone = "Europe/Amsterdam", port = 0 }}
        """,
    )
    process = start(home, "serve")
    earlier = ""
    try:
        address = next(line for line in process.stdout if line.startswith("Serving")).split()[2].rstrip(".")
        prefect = Prefect(f"{address}/api")
        deployments = {found["entrypoint"].split(".")[-1]: found for found in prefect.read("deployments")}
        assert set(deployments) == {"nightly_flow", "ingest_flow", "refresh_flow"}
        [schedule] = deployments["nightly_flow"]["schedules"]
        assert schedule["schedule"]["timezone"] == "Europe/Amsterdam"
        assert "already running" in knockon_process("serve").stderr

        wait_until(lambda: server.requests)
        assert "source moved" in json.loads(server.requests[0].body)["message"]
        assert query("from validation.scorecard") and home.report.exists()

        # A run that is killed cannot speak for itself. This one waits for the lock, to be caught alive.
        with locked(home):
            requests.post(
                f"{address}/api/deployments/{deployments['ingest_flow']['id']}/create_flow_run", json={}
            )
            while "Waiting for process" not in (line := process.stderr.readline()):
                assert line
                earlier += line
            [run] = [
                child
                for child in psutil.Process(process.pid).children()
                if "spawn_main" in str(child.cmdline())
            ]
            run.kill()
            wait_until(lambda: any(b"SIGKILL" in request.body for request in server.requests), 120)

        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGTERM)
        _, errors = process.communicate(timeout=120)
    finally:
        process.kill()
    errors = earlier + errors
    assert (
        process.returncode == 0 and "Traceback" not in errors and "Error in nightly: source moved" in errors
    )
    assert children and wait_until(lambda: have_ended(children), 30)


def test_a_wrong_cron_line_is_status_2(home, knockon_process):
    write_settings(home, '[sources]\n[schedule]\nnightly = "at night"')
    done = knockon_process("serve")
    assert done.returncode == 2 and "schedule.nightly" in done.stderr


def test_a_port_in_use_is_named(home, knockon_process):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        write_settings(home, f"[sources]\n[schedule]\nport = {taken.getsockname()[1]}")
        done = knockon_process("serve")
    assert done.returncode == 1 and "[schedule] port" in done.stderr
