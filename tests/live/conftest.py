from types import SimpleNamespace

import pytest

from flows import loading, pulling
from flows.sources import Source
from ingest import http
from tests.live.feeds import write


@pytest.fixture
def ingest(knockon, tmp_path):
    """Save files by name and load them in one command, which must end with the given status."""

    def run(files, *flags, status=0):
        done = knockon("ingest", *(write(tmp_path / "in" / name, files[name]) for name in files), *flags)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run


@pytest.fixture
def waits(monkeypatch):
    """The client's pauses, noted instead of taken."""
    noted = []
    monkeypatch.setattr(http, "time", SimpleNamespace(sleep=noted.append, monotonic=http.time.monotonic))
    monkeypatch.setattr(http, "_next_turn", {})
    return noted


@pytest.fixture
def pull(home, waits):
    """The files that a night pulls for the source `feed`."""

    def run(months=(), **settings):
        source = Source(**settings)
        choices = pulling.addresses(home, "feed", source, months)
        return [file for urls in choices for file in pulling.pull(home, "feed", source, urls)]

    return run


@pytest.fixture
def night(home, pull):
    """The pulling and loading of a night, without Prefect."""

    def run(months=(), **settings):
        loads = loading.load_files(home, pull(months, **settings))
        return loads + loading.load_files(home, pulling.local_files(home, "feed", Source(**settings)))

    return run
