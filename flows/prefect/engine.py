"""Setting Prefect up, and giving it a server. Prefect is imported only after its settings are made."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from knockon._flows.errors import RunError
from knockon._warehouse.home import Home
from knockon._warehouse.lock import locked

START_LIMIT_S = 300  # A first start creates Prefect's database, which is slow on a busy machine.
STOP_LIMIT_S = 10  # Longer than the server process gives itself to stop.
DRAIN_LIMIT_S = 30  # For sending the events and logs that are still queued.


@dataclass(frozen=True)
class Server:
    api_url: str
    log: Path | None = None
    process: "subprocess.Popen[bytes] | None" = None
    """Empty for the user's own server."""


_started: ContextVar[Server | None] = ContextVar("server", default=None)


def configure(home: Home) -> None:
    """Keep Prefect's state in the home folder, quiet and off the internet. The user's own values win."""
    is_verbose = bool(os.environ.get("KNOCKON_VERBOSE"))
    home.prefect.mkdir(parents=True, exist_ok=True)
    defaults = {
        "PREFECT_HOME": str(home.prefect),
        "DO_NOT_TRACK": "1",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
        "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
        "PREFECT_UI_STATIC_DIRECTORY": str(home.prefect / "ui"),
        "PREFECT_LOGGING_LEVEL": "INFO" if is_verbose else "CRITICAL",
        "PREFECT_LOGGING_INTERNAL_LEVEL": "ERROR" if is_verbose else "CRITICAL",
    }
    for name, value in defaults.items():
        os.environ.setdefault(name, value)
    exempt = (os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or "").split(",")
    hosts = dict.fromkeys(filter(None, [*exempt, "127.0.0.1", "localhost"]))
    os.environ["NO_PROXY"] = os.environ["no_proxy"] = ",".join(hosts)


@contextmanager
def starting(home: Home) -> Iterator[Server]:
    """Take the home's lock and let a temporary server start in the background, unless one already has."""
    if server := _started.get():
        yield server
        return
    with locked(home), launch(home) as server:
        token = _started.set(server)
        try:
            yield server
        finally:
            _started.reset(token)


@contextmanager
def launch(home: Home, port: int = 0, *, with_scheduler: bool = False) -> Iterator[Server]:
    """The server at `PREFECT_API_URL`, or else one on loopback that ends with the block."""
    configure(home)
    if own := os.environ.get("PREFECT_API_URL"):
        yield Server(own.rstrip("/"))
        return
    log = home.prefect / ("server.log" if with_scheduler else "temporary-server.log")
    script = str(Path(__file__).with_name("server_process.py"))
    command = [sys.executable, "-P", script, str(port), "full" if with_scheduler else "temporary"]
    with log.open("wb") as errors:
        # In a session of its own, Ctrl-C does not reach it before the flows have recorded their end.
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, start_new_session=True
        )
    assert process.stdin and process.stdout
    with process.stdout:
        try:
            if not (chosen := process.stdout.readline().strip()):
                process.wait()
                raise RunError(f"Prefect's server did not start: {_last_line(log)}")
            yield Server(f"http://127.0.0.1:{int(chosen)}/api", log, process)
        finally:
            process.stdin.close()
            try:
                process.wait(STOP_LIMIT_S)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


@contextmanager
def connected(server: Server) -> Iterator[None]:
    """Wait until the server answers, and send it the flows of the block."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: server.api_url}):
        _wait_for(server)
        try:
            yield
        finally:
            # What is still queued when the server stops is lost, and comes out as tracebacks.
            if not server.process or server.process.poll() is None:
                EventsWorker.drain_all(timeout=DRAIN_LIMIT_S)
                APILogWorker.drain_all(timeout=DRAIN_LIMIT_S)


def _wait_for(server: Server) -> None:
    import httpx
    from prefect import get_client

    from knockon._ingest.fetch.http import public

    if server.log is None:
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise RunError(
                    f"The Prefect server at {public(server.api_url)} does not answer "
                    f"({type(error).__name__}). Start it, or unset PREFECT_API_URL."
                )
        return
    try:  # The port is open from the start, so the request simply waits its turn.
        httpx.get(f"{server.api_url}/health", timeout=START_LIMIT_S, trust_env=False).raise_for_status()
    except httpx.HTTPError as error:
        raise RunError(
            f"Prefect's server did not start; see {server.log}. Is the disk full?\n"
            "That folder holds only Prefect's record of past runs, and may be deleted."
        ) from error


def _last_line(log: Path) -> str:
    return log.read_text(errors="replace").strip().rpartition("\n")[2]
