import os
import shutil
import sqlite3
from contextlib import closing
from unittest import mock

import pytest
import requests

from knockon._flows.prefect import engine
from knockon._warehouse.home import Home


@pytest.fixture(scope="session")
def _prefect_home(tmp_path_factory):
    return Home(tmp_path_factory.mktemp("prefect"))


@pytest.fixture(scope="session")
def _prefect_url(_prefect_home):
    home = _prefect_home
    clean = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    launch = engine.launch(home)
    with mock.patch.dict(os.environ, clean, clear=True):
        server = launch.__enter__()
    requests.get(f"{server.api_url}/health", timeout=engine.START_LIMIT_S).raise_for_status()
    with (
        closing(sqlite3.connect(home.prefect / "prefect.db")) as live,
        closing(sqlite3.connect(home.path / "empty.db")) as empty,
    ):
        live.backup(empty)
    yield server.api_url
    launch.__exit__(None, None, None)


class Prefect:
    """What a server has recorded."""

    def __init__(self, url):
        self.url = url

    def read(self, kind, **body):
        response = requests.post(f"{self.url}/{kind}/filter", json=body, timeout=120)
        response.raise_for_status()
        return response.json()

    def runs(self, home):
        """The flow runs in a home, oldest first, each with the name of its `flow`."""
        names = {flow["id"]: flow["name"] for flow in self.read("flows")}
        runs = reversed(self.read("flow_runs", sort="EXPECTED_START_TIME_DESC"))
        return [
            run | {"flow": names[run["flow_id"]]} for run in runs if str(home.path) in str(run["parameters"])
        ]

    def states(self, home):
        """The newest state of each flow."""
        return {run["flow"]: run["state_type"] for run in self.runs(home)}

    def tasks(self, run):
        return self.read("task_runs", flow_runs={"id": {"any_": [run["id"]]}})


@pytest.fixture
def prefect(_prefect_url, _no_outside_services, monkeypatch):
    """One server for all tests, which the command finds as it would a user's own."""
    monkeypatch.setenv("PREFECT_API_URL", _prefect_url)
    return Prefect(_prefect_url)


@pytest.fixture
def prefect_database(_prefect_url, _prefect_home, home):
    """For a test that starts a server of its own. Only the demo's has to create the tables first."""
    home.prefect.mkdir(parents=True)
    shutil.copyfile(_prefect_home.path / "empty.db", home.prefect / "prefect.db")


@pytest.fixture
def knockon_flow(prefect, _prefect_home, knockon):
    """A command that starts a flow, in this process, which saves importing Prefect and the models again.

    Prefect's own log is not captured here, so a test of what it prints needs `knockon_process`.
    """

    def run(*words):
        with mock.patch.dict(os.environ):
            engine.configure(_prefect_home)
            return knockon(*words)

    return run
