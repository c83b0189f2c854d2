from types import SimpleNamespace

import pytest

from knockon._flows.feeds import load
from knockon._flows.feeds.pull import addresses, local_files, pull_files
from knockon._flows.feeds.sync import sync_sources
from knockon._flows.settings.schema import Settings
from knockon._flows.settings.sources import Source
from knockon._ingest.fetch import http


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
        choices = addresses(home, "feed", source, months)
        return [file for urls in choices for file in pull_files(home, "feed", source, urls)]

    return run


@pytest.fixture
def sync(home, waits):
    """All that a night does for the source `feed`, without Prefect. Gives the failures."""

    def run(months=(), **settings):
        return sync_sources(home, Settings(sources={"feed": settings}), months, pull_files, load.load_files)

    return run


@pytest.fixture
def night(home, pull):
    """The pulling and loading of a night, without Prefect."""

    def run(months=(), **settings):
        loads = load.load_files(home, pull(months, **settings))
        return loads + load.load_files(home, local_files(home, "feed", Source(**settings)))

    return run
