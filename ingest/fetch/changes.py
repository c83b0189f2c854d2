"""Fetching CZPTT's change messages, of which a year has over 200,000, into packs under raw/."""

import hashlib
import re
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from datetime import UTC, datetime
from pathlib import Path
from queue import SimpleQueue

from knockon._ingest import packs
from knockon._ingest.errors import IngestError
from knockon._ingest.fetch import downloads, http
from knockon._ingest.fetch.change_log import ChangeLog, Fetched, Wanted
from knockon._ingest.fetch.http import Client, public
from knockon._ingest.files import archives, limits
from knockon._ingest.readers.czptt import messages
from knockon._warehouse.home import Home

CONNECTIONS = 4
# The portal states no limit. This stays under 50 in any second, also when a request starts late.
REQUESTS_PER_MINUTE = 48 * 60
FILES_PER_PACK = 5000
OUTAGE_FAILURES = 20  # So many new files that fail in a row mean that the server is at fault.


def folder_of(home: Home, source: str) -> Path:
    return home.raw / source / "changes"


def saved(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*.zip"))


def month_folders(client: Client, url: str) -> list[str]:
    return [link for link in downloads.listing(client, url) if re.search(r"/\d{4}-\d\d/?$", link)]


def files_in(client: Client, month: str) -> dict[str, str]:
    listed = downloads.listing(client, month)
    return {link: stamp for link, stamp in listed.items() if re.search(r"(?i)\.(xml|zip|gz)$", link)}


def check_messages(path: Path) -> None:
    if not [messages.parse(member.read()) for member in archives.members(path)]:
        raise IngestError("it holds no message")


class ChangePull:
    """Asks for the wanted files until the time is up. A file that cannot be used is set aside."""

    def __init__(self, client: Client, folder: Path, log: ChangeLog, seconds: float) -> None:
        self.folder, self.log, self.ends = folder, log, time.monotonic() + seconds
        self.done = 0
        """Files dealt with, doubts not counted."""
        self.saved = 0
        self._failures_in_a_row = 0
        self._stop = threading.Event()
        self._idle: SimpleQueue[Client] = SimpleQueue()
        for _ in range(CONNECTIONS):
            self._idle.put(client.keeping_its_connection())

    def run(self, wanted: Sequence[Wanted], on_progress: Callable[[], None]) -> None:
        try:
            for start in range(0, len(wanted), FILES_PER_PACK):
                if time.monotonic() < self.ends:
                    self._pack_unfinished()
                    self._fetch_batch(wanted[start : start + FILES_PER_PACK], on_progress)
        finally:
            self._pack_unfinished()
            self.log.save_set_aside()
            while not self._idle.empty():
                self._idle.get().close()

    def _pack_unfinished(self) -> None:
        for batch in filter(Path.is_dir, self.folder.iterdir()):
            for partial in batch.glob(".*"):
                partial.unlink()
            packs.pack(batch)

    def _fetch_batch(self, wanted: Sequence[Wanted], on_progress: Callable[[], None]) -> None:
        batch = self.folder / f"{datetime.now(UTC):%Y%m%dT%H%M%SZ_%f}"
        batch.mkdir()
        with ThreadPoolExecutor(CONNECTIONS) as pool:
            try:
                asked = {pool.submit(self._fetch, one, batch): one for one in wanted}
                for future in as_completed(asked):
                    if outcome := future.result():
                        self._note(asked[future], outcome, batch)
                        on_progress()
            except BaseException:
                self._stop.set()
                raise

    def _note(self, one: Wanted, outcome: Fetched | IngestError, batch: Path) -> None:
        self.done += not one.is_doubt
        if isinstance(outcome, Fetched):
            self.log.note(one.url, outcome)
            self.saved += outcome.batch == batch.name
            self._failures_in_a_row = 0
            return
        self._failures_in_a_row += public(one.url) not in self.log.set_aside
        self.log.set_aside[public(one.url)] = str(outcome)
        if self._failures_in_a_row == OUTAGE_FAILURES:
            raise IngestError(f"{OUTAGE_FAILURES} change messages in a row failed, the last as {outcome}")

    def _fetch(self, one: Wanted, batch: Path) -> Fetched | IngestError | None:
        """In a worker's thread. None once the time is up."""
        if self._stop.is_set() or time.monotonic() >= self.ends:
            return None
        client, known = self._idle.get(), self.log.fetched.get(public(one.url))
        try:
            unless = known.conditions if known and one.is_doubt else None
            content, conditions = client.with_retries(lambda: _get(client, one.url, unless))
            if known and content is None:
                return known
            checksum = hashlib.sha256(content or b"").hexdigest()
            if known and checksum == known.checksum:
                return known._replace(stamp=one.stamp, conditions=conditions)
            _save(content or b"", one.url, batch)
            return Fetched(batch.name, checksum, one.stamp, conditions)
        except IngestError as error:
            return error
        finally:
            self._idle.put(client)


def _get(client: Client, url: str, unless: dict[str, str] | None) -> tuple[bytes | None, dict[str, str]]:
    with client.request(url, unless) as response:
        content = b"".join(client.blocks(response, url, limits.DOCUMENT_BYTES))
    return None if response.status_code == 304 else content, http.conditions(response.headers)


def _save(content: bytes, url: str, batch: Path) -> None:
    """Named by its month and its own name, by which the reader knows a revision."""
    http.check_start(content, url)
    target = batch / f"{url.split('/')[-2]}_{downloads.file_name(url)}"
    partial = target.with_name(f".{target.name}")
    partial.write_bytes(content)
    check_messages(partial)
    partial.replace(target)
