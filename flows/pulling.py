"""The plain steps that fetch what a source has."""

from collections.abc import Sequence
from datetime import date

from flows.console import tell
from flows.loading import find_files
from flows.months import due_months, shifted
from flows.sources import Source
from ingest.http import Client, NotPublishedError, public
from ingest.load import Incoming
from warehouse.home import Home
from warehouse.store import published


def addresses(home: Home, name: str, source: Source, months: Sequence[str]) -> list[list[str]]:
    """What to pull: for each file, the addresses to try in turn."""
    if not source.url:
        return []
    if "{month}" not in source.url:
        return [[source.url]]
    if months:
        choices = [[month] for month in months]
    elif loaded := _loaded_months(home, name):
        choices = [[month] for month in due_months(loaded, date.today())]
    else:
        # The first run takes the newest month there is; the last one may not have appeared yet.
        choices = [[shifted(f"{date.today():%Y-%m}", -back) for back in (1, 2)]]
    return [[source.url.replace("{month}", month) for month in choice] for choice in choices]


def _loaded_months(home: Home, name: str) -> set[str]:
    if not home.warehouse.exists():
        return set()
    with published(home) as db:
        query = "select distinct strftime(service_date, '%Y-%m') from core.coverage where source = ?"
        return {month for (month,) in db.execute(query, [name]).fetchall()}


def pull(home: Home, name: str, source: Source, urls: Sequence[str]) -> list[Incoming]:
    """The first of the addresses that is published, if any is."""
    client = Client(source.timeout_s, source.attempts)
    for url in urls:
        try:
            path = client.download(url, home.raw / name)
        except NotPublishedError:
            if "{" not in str(source.url):
                raise
            tell(f"{public(url)} is not published yet.")
        else:
            return [Incoming(path, public(url), name, source.format, source.read_options)]
    return []


def local_files(home: Home, name: str, source: Source) -> list[Incoming]:
    return (
        find_files([home.path / source.path], name, source.format, source.read_options) if source.path else []
    )
