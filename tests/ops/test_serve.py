import json
import signal
import socket
import sys

import psutil
import pytest

from tests.ops.conftest import Prefect
from tests.ops.support import have_ended, running, start, wait_until, write_settings
from tests.records import write_calls


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGTERM")
def test_the_schedule_fires_a_failure_alarms_and_the_children_stop(home, query, server, knockon_process):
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
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGTERM)
        _, errors = process.communicate(timeout=120)
    finally:
        process.kill()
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
