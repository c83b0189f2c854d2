"""A source's HTTP client, with its key and rate limit, and the addresses that are polled."""

import os
from importlib.metadata import version
from urllib.parse import urlsplit

from knockon._flows.settings.sources import POLLED_ONLY, Source
from knockon._ingest import recipes
from knockon._ingest.errors import IngestError
from knockon._ingest.fetch import czech_polls, ns_polls
from knockon._ingest.fetch.http import Client
from knockon._ingest.fetch.snapshots import Poll

# By format, where the source names none.
KEY_VARIABLES = {"ns-api": "NS_API_KEY", "golemio": "GOLEMIO_API_KEY"}
KEY_HEADERS = {"ns-api": "Ocp-Apim-Subscription-Key", "golemio": "X-Access-Token"}
# NS is said to allow 300 requests in five minutes, Golemio allows 20 in eight seconds,
# and Digitraffic 60 in a minute.
REQUESTS_PER_MINUTE, USUAL_REQUESTS_PER_MINUTE = {"ns-api": 50, "golemio": 120, "digitraffic": 50}, 600
# Digitraffic asks for the name of the application, and of no person.
HEADERS = {"digitraffic": {"Digitraffic-User": f"knockon/{version('knockon')}"}}


def client_for(source: Source, url: str) -> Client:
    """Where a source has a live address, only that server is sent the key's header."""
    header = source.key_header or KEY_HEADERS.get(str(source.format))
    if urlsplit(url).netloc != urlsplit(source.realtime_url or url).netloc:
        header = None
    feed = recipes.name_of(source.read_options.query) or str(source.format)
    rate = source.requests_per_minute or REQUESTS_PER_MINUTE.get(feed, USUAL_REQUESTS_PER_MINUTE)
    key = _key(key_variable(source)) if header or "{key}" in url else ""
    return Client(
        source.timeout_s,
        source.attempts,
        gap_s=60 / rate,
        key=key,
        key_header=header,
        headers=HEADERS.get(feed, {}),
        bans=feed == "szmap",
    )


def key_variable(source: Source) -> str:
    return source.key_env or KEY_VARIABLES.get(str(source.format), "")


def _key(variable: str) -> str:
    key = os.environ.get(variable, "").strip()
    if not key:
        raise IngestError(f"the environment variable {variable} must hold the feed's key, and is not set")
    if not (key.isascii() and key.isprintable()):
        raise IngestError(f"the environment variable {variable} holds characters that no key has")
    return key


def polls(source: Source) -> list[Poll]:
    if source.format == "ns-api" and source.url:
        journeys = [ns_polls.journey(journeys_base(source), train) for train in source.trains]
        return ns_polls.boards(ns_polls.within(source.url, source.api_path), source.stations) + journeys
    if source.format == "gtfs" and source.realtime_url:
        return [Poll(source.realtime_url, "updates.pb")]
    if source.format in POLLED_ONLY and (url := source.realtime_url or source.url):
        return [czech_polls.golemio(url) if source.format == "golemio" else czech_polls.train_map(url)]
    return []


def journeys_base(source: Source) -> str:
    return ns_polls.within(source.url or "", source.journey_path or source.api_path)
