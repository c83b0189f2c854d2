"""What to ask the NS API."""

import json
import time
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import urlencode, urlsplit

from knockon._ingest.fetch.snapshots import Poll
from knockon._ingest.readers.ns.railway import instant

# Long enough for the journey to show when a train really left.
FOLLOW_UP_AFTER_S = 300
# A journey that cannot be fetched is asked for in each round for this long.
RETRY_FOR_S = 1800


def within(base: str, path: str) -> str:
    """The address with a path added, before any query."""
    parts = urlsplit(base)
    return parts._replace(path=f"{parts.path.rstrip('/')}/{path.strip('/')}".rstrip("/")).geturl()


def _address(base: str, endpoint: str, **values: str) -> str:
    parts = urlsplit(within(base, endpoint))
    query = "&".join(filter(None, [parts.query, urlencode(values)]))
    return parts._replace(query=query).geturl()


def boards(base: str, stations: Sequence[str]) -> list[Poll]:
    return [
        Poll(_address(base, kind, station=station), f"{kind}_{station}.json")
        for station in map(str.upper, stations)
        for kind in ("departures", "arrivals")
    ]


def journey(base: str, train: str, **values: str) -> Poll:
    return Poll(_address(base, "journey", train=train, **values), "journey.json")


class FollowUps:
    """No board shows a departure that took place, so a train's journey is fetched once it is gone."""

    def __init__(self, base: str) -> None:
        self.base = base
        self.expected: dict[tuple[str, str], float] = {}
        """Train number and planned time -> when to ask."""

    def note(self, board: bytes) -> None:
        with suppress(KeyError, TypeError):
            for entry in json.loads(board)["payload"]["departures"]:
                with suppress(KeyError, TypeError, ValueError, AttributeError):
                    leaves = instant(entry.get("actualDateTime") or entry["plannedDateTime"])
                    if entry["product"].get("type", "TRAIN") == "TRAIN" and not entry.get("cancelled"):
                        train = str(entry["product"]["number"]), entry["plannedDateTime"]
                        self.expected[train] = max(leaves, time.time()) + FOLLOW_UP_AFTER_S

    def due(self) -> list[tuple[tuple[str, str], Poll]]:
        trains = [train for train, due in self.expected.items() if due <= time.time()]
        return [(train, journey(self.base, train[0], dateTime=train[1])) for train in trains]

    def settle(self, train: tuple[str, str], *, has_failed: bool) -> None:
        if not has_failed or time.time() > self.expected[train] + RETRY_FOR_S:
            del self.expected[train]
