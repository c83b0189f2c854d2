"""Downloading politely, and never taking part of a file for the whole."""

import hashlib
import json
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urlsplit

import requests
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress

from ingest import raw
from ingest.errors import IngestError

USER_AGENT = f"knockon/{version('knockon')} (railway capacity research pipeline)"
LONGEST_WAIT_S = 600


class NotPublishedError(IngestError):
    """The server has no such file, or not yet."""


class TransientError(IngestError):
    """Trying again later may work."""

    def __init__(self, message: str, retry_after_s: float = 0) -> None:
        super().__init__(message)
        self.retry_after_s = retry_after_s


def public(url: str) -> str:
    """An address without the parts that can hold a key, for messages and records."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


@dataclass(frozen=True)
class Client:
    timeout_s: float = 60
    attempts: int = 4
    backoff_s: float = 1
    headers: dict[str, str] = field(default_factory=dict, repr=False)

    def download(self, url: str, folder: Path) -> Path:
        """Fetch a file to `folder/<checksum>/<name>`, unless the server says that it is unchanged."""
        for attempt in range(self.attempts - 1):
            try:
                return self._download_once(url, folder)
            except TransientError as error:
                if error.retry_after_s > LONGEST_WAIT_S:
                    raise
                time.sleep(max(error.retry_after_s, self.backoff_s * 2**attempt))
        return self._download_once(url, folder)

    def _download_once(self, url: str, folder: Path) -> Path:
        memo = folder / ".http" / f"{hashlib.sha256(url.encode()).hexdigest()[:16]}.json"
        known = _recall(memo, folder)
        headers = {"User-Agent": USER_AGENT, **self.headers, **known.get("conditions", {})}
        name = Path(urlsplit(url).path).name or "download"
        partial = memo.with_suffix(".partial")
        try:
            with requests.get(url, headers=headers, timeout=self.timeout_s, stream=True) as response:
                if response.status_code == 304 and known:
                    return folder / str(known["path"])
                _check(response, url)
                _save(response, partial, name)
            target = folder / raw.checksum(partial)[:16] / name
            target.parent.mkdir(exist_ok=True)
            partial.replace(target)
        except requests.RequestException as error:
            raise TransientError(_describe(error, url)) from None
        finally:
            partial.unlink(missing_ok=True)
        validators = {"If-None-Match": "ETag", "If-Modified-Since": "Last-Modified"}
        conditions = {
            ask: response.headers[got] for ask, got in validators.items() if got in response.headers
        }
        memo.write_text(json.dumps({"path": target.relative_to(folder).as_posix(), "conditions": conditions}))
        return target


def _recall(memo: Path, folder: Path) -> dict:
    """What the last download of an address left, if its file is still there."""
    try:
        known = json.loads(memo.read_text())
    except (FileNotFoundError, ValueError):
        return {}
    return known if (folder / known["path"]).exists() else {}


def _check(response: requests.Response, url: str) -> None:
    answer = f"{public(url)} answered {response.status_code} {response.reason}"
    if response.status_code in (404, 410):
        raise NotPublishedError(answer)
    if response.status_code in (408, 429) or response.status_code >= 500:
        raise TransientError(answer, _retry_after_s(response.headers.get("Retry-After", "0")))
    if response.status_code != 200:
        raise IngestError(answer)


def _retry_after_s(value: str) -> float:
    if value.strip().isdecimal():
        return float(value)
    try:
        return (parsedate_to_datetime(value) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0


def _save(response: requests.Response, partial: Path, name: str) -> None:
    partial.parent.mkdir(parents=True, exist_ok=True)
    length = response.headers.get("Content-Length", "")
    console = Console(stderr=True)
    bar = Progress(
        name, BarColumn(), DownloadColumn(), console=console, transient=True, disable=not console.is_terminal
    )
    with bar, partial.open("wb") as stream:
        task = bar.add_task(name, total=int(length) if length.isdecimal() else None)
        for block in response.iter_content(1 << 16):
            stream.write(block)
            bar.advance(task, len(block))
    with partial.open("rb") as stream:
        start = stream.read(256).lstrip().lower()
    if not start:
        raise TransientError(f"{public(response.url)} sent an empty reply")
    if start.startswith((b"<!doctype html", b"<html")):
        raise TransientError(f"{public(response.url)} sent an HTML page instead of data")


def _describe(error: requests.RequestException, url: str) -> str:
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return f"the download of {public(url)} was cut off"
    if isinstance(error, requests.ReadTimeout) or "Read timed out" in str(error):
        return f"{public(url)} timed out"
    if isinstance(error, requests.ConnectionError):
        return (
            f"cannot reach {urlsplit(url).hostname}: there is no network, or the server is down. "
            "Without a network, try `knockon demo`, or load files of your own with `knockon ingest PATH`"
        )
    return f"{public(url)} could not be fetched ({type(error).__name__})"
