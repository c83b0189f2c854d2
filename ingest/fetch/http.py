"""An HTTP client that limits its rate, retries, hides keys, and detects cut-off replies."""

import gzip
import json
import re
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http.client import responses
from importlib.metadata import version
from typing import Any, TypeVar
from urllib.parse import quote, urlsplit

import requests
import urllib3

from knockon._ingest.errors import IngestError
from knockon._ingest.files import limits
from knockon._ingest.files.archives import is_html
from knockon._ingest.files.limits import LimitError

USER_AGENT = f"knockon/{version('knockon')} (railway capacity research pipeline)"
LONGEST_WAIT_S = 600  # A request is given up if the server asks for a longer pause.
LONGEST_BACKOFF_S = 60
# A download is given up if it averages less than this once it has lasted ten times `timeout_s`.
SLOWEST_BYTES_PER_S = 5000

Result = TypeVar("Result")

_next_turn: dict[str, float] = {}
_turns = threading.Lock()


class NotPublishedError(IngestError):
    """The server has no such file, or not yet."""


class BannedError(IngestError):
    """The server has probably shut this address out, so that asking again soon would make it worse."""


class TransientError(IngestError):
    """Trying again later may work."""

    def __init__(self, message: str, retry_after_s: float = 0) -> None:
        super().__init__(message)
        self.retry_after_s = retry_after_s


def public(url: str) -> str:
    """An address without the parts that can hold a key, for messages and records."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def conditions(headers: Mapping[str, str]) -> dict[str, str]:
    """The headers by which to ask next time for a reply only if it has changed."""
    validators = {"If-None-Match": "ETag", "If-Modified-Since": "Last-Modified"}
    return {ask: headers[got] for ask, got in validators.items() if got in headers}


class _Session(requests.Session):
    key_header: str | None = None

    def rebuild_auth(self, prepared_request: Any, response: Any) -> None:
        """A key does not follow a redirection to another server."""
        super().rebuild_auth(prepared_request, response)
        if self.key_header and self.should_strip_auth(response.request.url, prepared_request.url):
            prepared_request.headers.pop(self.key_header, None)


@dataclass(frozen=True)
class Client:
    timeout_s: float = 60
    attempts: int = 4
    backoff_s: float = 1
    gap_s: float = 0
    """Least time between two requests to one server."""
    key: str = field(default="", repr=False)
    """Takes the place of `{key}` in an address only as the request is sent."""
    key_header: str | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    """Sent with every request."""
    bans: bool = False
    """The server takes no key, and is known to answer 403 to an address that it has banned."""
    session: _Session | None = field(default=None, repr=False)

    def keeping_its_connection(self) -> "Client":
        """A client for many requests in a row, from one thread at a time. It must be closed."""
        return replace(self, session=_Session())

    def close(self) -> None:
        if self.session:
            self.session.close()

    def with_retries(self, attempt: Callable[[], Result]) -> Result:
        for failures in range(self.attempts - 1):
            try:
                return attempt()
            except TransientError as error:
                if error.retry_after_s > LONGEST_WAIT_S:
                    raise IngestError(
                        f"{error}, and asks for a wait of {error.retry_after_s:,.0f} s"
                    ) from None
                time.sleep(max(error.retry_after_s, min(self.backoff_s * 2**failures, LONGEST_BACKOFF_S)))
        return attempt()

    @contextmanager
    def request(self, url: str, unless: Mapping[str, str] | None = None) -> Iterator[requests.Response]:
        """One attempt. The status is 200, or 304 where the conditions `unless` hold."""
        headers = {"User-Agent": USER_AGENT, **self.headers, **(unless or {})}
        if self.key_header:
            headers[self.key_header] = self.key
        self._wait_for_turn(url)
        try:
            with nullcontext(self.session) if self.session else _Session() as session:
                session.key_header = self.key_header
                address = url.replace("{key}", quote(self.key, safe=""))
                with session.get(address, headers=headers, timeout=self.timeout_s, stream=True) as response:
                    if not (unless and response.status_code == 304):
                        _check_status(response, url, self)
                    yield response
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            # The library's own message spells out the whole address.
            raise TransientError(_describe(error, url)) from None

    def blocks(self, response: requests.Response, url: str, most_bytes: int) -> Iterator[bytes]:
        started, size = time.monotonic(), 0
        for block in _decoded(response, url):
            size, elapsed = size + len(block), time.monotonic() - started
            if size > most_bytes:
                raise LimitError(f"{public(url)} sends more than the limit of {limits.size(most_bytes)}")
            if elapsed > 10 * self.timeout_s and size < SLOWEST_BYTES_PER_S * elapsed:
                raise TransientError(f"{public(url)} timed out: its reply only trickles in")
            yield block
        if response.raw.length_remaining:
            raise TransientError(f"the download of {public(url)} was cut off")

    def _wait_for_turn(self, url: str) -> None:
        server = urlsplit(url).netloc
        with _turns:
            turn = max(time.monotonic(), _next_turn.get(server, 0))
            _next_turn[server] = turn + self.gap_s
        time.sleep(max(turn - time.monotonic(), 0))


def states_its_end(response: requests.Response) -> bool:
    return "Content-Length" in response.headers or "Transfer-Encoding" in response.headers


def _decoded(response: requests.Response, url: str) -> Iterator[bytes]:
    """urllib3 accepts truncated gzip, though without a stated length that is the only sign of a cut."""
    if states_its_end(response) or response.headers.get("Content-Encoding", "").lower() != "gzip":
        yield from iter(lambda: response.raw.read1(1 << 16, decode_content=True), b"")
        return
    try:
        with gzip.open(response.raw) as stream:
            yield from iter(lambda: stream.read1(1 << 16), b"")
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise TransientError(f"the download of {public(url)} was cut off") from None


def check_start(start: bytes, url: str) -> None:
    """Refuse an empty reply, an HTML page or a JSON error, which failing servers send with status 200."""
    if not start.strip():
        raise TransientError(f"{public(url)} sent an empty reply")
    if is_html(start):
        raise TransientError(f"{public(url)} sent an HTML page instead of data")
    if len(start) < 4096 and start.lstrip().startswith(b"{"):
        try:
            keys = set(json.loads(start))
        except (ValueError, RecursionError):
            return
        if keys & {"error", "errors", "error_message", "message"} and not keys & {"payload", "station"}:
            raise TransientError(f"{public(url)} sent an error message instead of data")


def _check_status(response: requests.Response, url: str, client: Client) -> None:
    status = response.status_code
    answer = f"{public(url)} answered {status} {responses.get(status, '')}".strip()
    if status in (404, 410):
        raise NotPublishedError(answer)
    if status in (408, 429) or status >= 500:
        raise TransientError(answer, _retry_after_s(response.headers.get("Retry-After", "0")))
    if status == 403 and client.bans:
        raise BannedError(f"{answer}, which from this server probably means that your address is banned")
    if status == 403 and not client.key:
        raise IngestError(f"{answer}, and was sent no key; the source's key_env can name one if it needs it")
    if status in (401, 403):
        raise IngestError(f"{answer}; if it needs a key, check the variable that the source's key_env names")
    if status != 200:
        raise IngestError(answer)


def _retry_after_s(value: str) -> float:
    if re.fullmatch(r"\d+(\.\d+)?", value.strip()):
        return float(value)
    try:
        return (parsedate_to_datetime(value) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0


def _describe(error: Exception, url: str) -> str:
    if isinstance(error, requests.ReadTimeout | urllib3.exceptions.ReadTimeoutError):
        return f"{public(url)} timed out"
    is_dropped = isinstance(error, requests.ConnectionError) and "Connection aborted" in str(error)
    if is_dropped or isinstance(error, urllib3.exceptions.ProtocolError | urllib3.exceptions.DecodeError):
        return f"the download of {public(url)} was cut off"
    if isinstance(error, requests.exceptions.SSLError):
        return f"no secure connection to {urlsplit(url).hostname}: its certificate may not be trusted"
    if isinstance(error, requests.ConnectionError):
        return (
            f"cannot reach {urlsplit(url).hostname}: there is no network, or the server is down. "
            "Without a network, try `knockon demo`, or load files of your own with `knockon ingest PATH`"
        )
    return f"{public(url)} could not be fetched ({type(error).__name__})"
