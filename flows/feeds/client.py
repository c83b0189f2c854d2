"""A source's HTTP client, with its key and rate limit, and the addresses that are polled."""

import os
from urllib.parse import urlsplit

from knockon._flows.settings.sources import Source
from knockon._ingest.errors import IngestError
from knockon._ingest.fetch import ns_polls
from knockon._ingest.fetch.http import Client
from knockon._ingest.fetch.snapshots import Poll

NS_KEY_ENV, NS_KEY_HEADER = "NS_API_KEY", "Ocp-Apim-Subscription-Key"
# NS is said to allow 300 requests in five minutes.
NS_REQUESTS_PER_MINUTE, REQUESTS_PER_MINUTE = 50, 600


def client_for(source: Source, url: str) -> Client:
    """Where a source has a live address, only that server is sent the key's header."""
    is_ns = source.format == "ns-api"
    header = source.key_header or (NS_KEY_HEADER if is_ns else None)
    if urlsplit(url).netloc != urlsplit(source.realtime_url or url).netloc:
        header = None
    rate = source.requests_per_minute or (NS_REQUESTS_PER_MINUTE if is_ns else REQUESTS_PER_MINUTE)
    key = _key(source.key_env or NS_KEY_ENV) if header or "{key}" in url else ""
    return Client(source.timeout_s, source.attempts, gap_s=60 / rate, key=key, key_header=header)


def _key(variable: str) -> str:
    key = os.environ.get(variable, "").strip()
    if not key:
        raise IngestError(f"the environment variable {variable} must hold the feed's key, and is not set")
    if not (key.isascii() and key.isprintable()):
        raise IngestError(f"the environment variable {variable} holds characters that no key has")
    return key


def polls(source: Source) -> list[Poll]:
    if source.format == "ns-api" and source.url:
        journeys = [ns_polls.journey(source.url, train) for train in source.trains]
        return ns_polls.boards(source.url, source.stations) + journeys
    if source.format == "gtfs" and source.realtime_url:
        return [Poll(source.realtime_url, "updates.pb")]
    return []
