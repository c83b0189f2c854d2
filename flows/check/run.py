"""Fetching a piece of every source at once, then reading each and saying what came of it."""

import os
import re
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl, quote, urlsplit

from knockon._flows.check import reading
from knockon._flows.check.probes import Piece, Probe, probes
from knockon._flows.check.remedies import remedy
from knockon._flows.failures import cause_or_raise
from knockon._flows.feeds.client import key_variable
from knockon._flows.settings.sources import Source
from knockon._ingest.errors import IngestError
from knockon._warehouse.home import Home
from knockon._warehouse.store import drafting

FETCH_S = 40  # Leaves time for reading within the minute.
SHORTEST_KEY = 16  # A value of this length in an address's query may be a key that was written there.


class Finding(NamedTuple):
    source: str
    key: str
    verdict: str
    """ok, FAILED, or `answers` where there was nothing that could be read."""
    sentences: list[str]

    def __str__(self) -> str:
        return "\n  ".join([f"{self.source} ({self.key}): {self.verdict}", *self.sentences])


def check_sources(home: Home, sources: Mapping[str, Source], keep_in: Path | None) -> Iterator[Finding]:
    """The home is only read. Samples stay in `keep_in`, in a folder for each source."""
    ends = time.monotonic() + FETCH_S
    started = {name: [(one.key, _start(one)) for one in probes(home, sources[name])] for name in sources}
    with tempfile.TemporaryDirectory(prefix="knockon-") as folder, drafting(Home(Path(folder))) as draft:
        for name, source in sources.items():
            if not started[name]:
                yield Finding(name, "no url or path", "nothing to check", [])
            for key, fetching in started[name]:
                sentences: list[str] = []
                try:
                    piece = _result(fetching, ends)
                    sentences += filter(None, [_what_came(piece), piece.remark])
                    path = _save(piece, (keep_in or draft.home.path / "samples") / name, source)
                    if path and key == "changes_url":
                        sentences += reading.understand_change(piece, path)
                    elif path:
                        sentences += reading.understand(draft.home, name, source, piece, path)
                    verdict = "ok" if piece.sample and not piece.sample.unreadable_kind else "answers"
                except Exception as error:
                    cause = cause_or_raise(error).partition(". Without a network")[0]
                    sentences += [f"Cause: {cause}", f"Remedy: {remedy(cause, key, source)}"]
                    verdict = "FAILED"
                yield Finding(
                    name, key, verdict, [_masked(one.encode(), source).decode() for one in sentences]
                )


def _start(probe: Probe) -> Future[Piece]:
    """In a thread that a silent server cannot keep alive past the command's end."""
    future: Future[Piece] = Future()

    def fetch() -> None:
        try:
            future.set_result(probe.fetch())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=fetch, daemon=True).start()
    return future


def _result(fetching: Future[Piece], ends: float) -> Piece:
    try:
        return fetching.result(max(ends - time.monotonic(), 0))
    except TimeoutError:
        raise IngestError(f"no answer within {FETCH_S} s") from None


def _what_came(piece: Piece) -> str:
    if not piece.sample:
        return f"{piece.origin} lists no monthly folder with files. That is right only for a new timetable."
    return f"{piece.origin}{'' if piece.sample.is_whole else ' (its first part)'}"


def _save(piece: Piece, folder: Path, source: Source) -> Path | None:
    if not piece.sample:
        return None
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / re.sub(r"[^\w.+-]", "_", _masked(piece.sample.name.encode(), source).decode())
    path.write_bytes(_masked(piece.sample.content, source))
    return path


def _masked(content: bytes, source: Source) -> bytes:
    """A server may repeat the key that it was sent. A mask of its length keeps a binary sample sound."""
    key = os.environ.get(key_variable(source), "").strip()
    keys = {key, quote(key, safe="")}
    for url in filter(None, (source.url, source.realtime_url, source.changes_url)):
        parts = urlsplit(url)
        keys.add(parts.password or "")
        keys |= {
            value
            for name, value in parse_qsl(parts.query)
            if re.search(r"(?i)key|token|secret|auth", name)
            or re.fullmatch(rf"[\w-]{{{SHORTEST_KEY},}}", value)
        }
    for secret in (secret.encode() for secret in keys - {"", "{key}"}):
        content = content.replace(secret, b"x" * len(secret))
    return content
