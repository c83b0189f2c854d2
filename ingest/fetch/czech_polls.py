"""What to ask Golemio and the Czech train map, and what to keep of their replies."""

import json
from typing import Any
from urllib.parse import parse_qs, urlsplit

from knockon._ingest.fetch.snapshots import Poll
from knockon._ingest.readers.czech.golemio import is_train

# Unasked, Golemio gives 100 vehicles, and none that has just ended its trip. 10,000 is its largest page.
GOLEMIO_QUERY = {"limit": "10000", "includeNotTracking": "true"}


def golemio(url: str) -> Poll:
    parts = urlsplit(url)
    missing = [f"{key}={value}" for key, value in GOLEMIO_QUERY.items() if key not in parse_qs(parts.query)]
    query = "&".join(filter(None, [parts.query, *missing]))
    return Poll(parts._replace(query=query).geturl(), "positions.json", worth_keeping=_trains_only)


def train_map(url: str) -> Poll:
    return Poll(url, "map.json", worth_keeping=_whole_map)


def _trains_only(content: bytes) -> bytes:
    """Trains are a small part of a reply, which holds every bus and tram too."""
    trains = list(filter(is_train, _listed(json.loads(content), "features")))
    kept = {"type": "FeatureCollection", "features": trains}
    return json.dumps(kept, separators=(",", ":")).encode() if trains else b""


def _whole_map(content: bytes) -> bytes:
    return content if _listed(json.loads(content), "result") else b""


def _listed(reply: Any, key: str) -> list:
    if not isinstance(reply, dict) or not isinstance(reply.get(key), list) or reply.get("success") is False:
        raise ValueError("a reply without a list of vehicles")
    return list(reply[key])
