"""Fetching files into raw/, whole or not at all."""

import hashlib
import json
import re
from html import unescape
from pathlib import Path
from urllib.parse import unquote, urldefrag, urljoin, urlsplit

import requests
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress

from knockon._ingest import raw
from knockon._ingest.fetch import endings, http
from knockon._ingest.fetch.http import Client, TransientError, public
from knockon._ingest.files import archives, limits

# The largest real download, a year of the Dutch archive, is 0.4 GB.
DOWNLOAD_BYTES = 16 * 1024 * limits.MB
_LINK = re.compile(r"""(?i)<a\s[^>]*?href\s*=\s*["']([^"'?#]+)["']""")
_MARKUP = re.compile(r"(?i)<a\s.*?</a>|<[^>]*>")


def download(client: Client, url: str, folder: Path) -> Path:
    """Fetch a file to `folder/<checksum>/<name>`, unless the server says that it is unchanged."""
    cache_file = folder / ".http" / f"{hashlib.sha256(urldefrag(url).url.encode()).hexdigest()[:16]}.json"
    known = _last_download(cache_file, folder)
    return client.with_retries(lambda: _download_once(client, url, folder, cache_file, known))


def file_name(url: str) -> str:
    given = unquote(urlsplit(url).path.rpartition("/")[2])
    return re.sub(r"[^\w.+-]", "_", given).lstrip(".")[-limits.NAME_LENGTH :] or "download"


def _download_once(client: Client, url: str, folder: Path, cache_file: Path, known: dict) -> Path:
    partial = cache_file.with_suffix(".partial")
    try:
        with client.request(url, known.get("conditions")) as response:
            if response.status_code == 304:
                return folder / str(known["path"])
            _save(client, response, url, partial)
        with partial.open("rb") as stream:
            http.check_start(stream.read(archives.BLOCK), url)
        if not http.states_its_end(response):
            _check_whole(client, partial, url)
        target = folder / raw.checksum(partial)[:16] / file_name(url)
        target.parent.mkdir(exist_ok=True)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    place = target.relative_to(folder).as_posix()
    cache_file.write_text(json.dumps({"path": place, "conditions": http.conditions(response.headers)}))
    return target


def _last_download(cache_file: Path, folder: Path) -> dict:
    """The path and cache headers of an address's last download, if its file is still there."""
    try:
        known = json.loads(cache_file.read_text())
    except (FileNotFoundError, ValueError):
        return {}
    return known if (folder / known["path"]).exists() else {}


def _save(client: Client, response: requests.Response, url: str, partial: Path) -> None:
    partial.parent.mkdir(parents=True, exist_ok=True)
    console = Console(stderr=True)
    columns = "{task.description}", BarColumn(), DownloadColumn()
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    with bar, partial.open("wb") as stream:
        task = bar.add_task(public(url).rpartition("/")[2], total=response.raw.length_remaining)
        for block in client.blocks(response, url, DOWNLOAD_BYTES):
            stream.write(block)
            bar.advance(task, len(block))


def _check_whole(client: Client, path: Path, url: str) -> None:
    """Where the content cannot show whether it is all there, a second download must be no longer."""
    is_whole = endings.is_whole(path)
    if is_whole is None:
        with client.request(url) as response:
            is_whole = sum(map(len, client.blocks(response, url, DOWNLOAD_BYTES))) <= path.stat().st_size
    if not is_whole:
        raise TransientError(f"the download of {public(url)} was cut off")


def listing(client: Client, url: str) -> dict[str, str]:
    """The addresses that a page lists directly within a folder, each with the time and size beside it."""
    folder = url.rstrip("/") + "/"

    def fetch() -> str:
        with client.request(folder) as response:
            page = b"".join(client.blocks(response, folder, limits.DOCUMENT_BYTES)).decode(errors="replace")
        # Even an empty folder's page links to its parent.
        if not re.search(r"(?i)<a\s", page) and not re.search(r"(?i)index of|directory listing", page):
            raise TransientError(f"{public(folder)} sent no list of files")
        return page

    found = {}
    for entry in re.split(r"(?i)(?<=>)(?=<(?:br|tr|li)\b)|(?<!<a)\n", client.with_retries(fetch)):
        links = _LINK.findall(entry)
        stamp = " ".join(_MARKUP.sub(" ", entry).split()) if len(set(links)) == 1 else ""
        for link in (urljoin(folder, unescape(link)) for link in links):
            if link.startswith(folder) and re.fullmatch(r"[^/]+/?", link[len(folder) :]):
                found[link] = stamp if re.search(r"\d:\d\d", stamp) else ""
    return dict(sorted(found.items()))
