"""Pulling a CZPTT source's change messages, and saying how far that has come."""

import time
from collections.abc import Collection
from dataclasses import replace

from knockon._flows.console import tell, warn
from knockon._flows.feeds.client import client_for
from knockon._flows.feeds.pull import loaded_origins
from knockon._flows.settings.addresses import dated
from knockon._flows.settings.sources import Source
from knockon._ingest.errors import IngestError
from knockon._ingest.fetch import changes
from knockon._ingest.fetch.change_log import ChangeLog
from knockon._ingest.fetch.http import Client, NotPublishedError, public
from knockon._warehouse.errors import WarehouseError
from knockon._warehouse.home import Home
from knockon._warehouse.lock import lock_or_refuse

PROGRESS_EVERY_S = 30


def pull_changes(home: Home, name: str, source: Source, years: Collection[int], seconds: float) -> int:
    """Fetch for so long at most, without touching the warehouse. Returns how many messages were saved."""
    folder = changes.folder_of(home, name)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = lock_or_refuse(folder / ".lock", f"{name}: another process is fetching its change messages.")
    except WarehouseError as refusal:
        tell(str(refusal))
        return 0
    with lock:
        rate = min(source.requests_per_minute or changes.REQUESTS_PER_MINUTE, changes.REQUESTS_PER_MINUTE)
        client = replace(client_for(source, str(source.changes_url)), gap_s=60 / rate)
        listed, faults = _listed(client, source, years)
        log = ChangeLog(folder)
        if not faults:
            addresses = set(map(public, listed))
            log.set_aside = {address: why for address, why in log.set_aside.items() if address in addresses}
        wanted = log.wanted(listed, loaded_origins(home, name))
        pull = changes.ChangePull(client, folder, log, seconds)
        progress = _Progress(name, pull, sum(not one.is_doubt for one in wanted), rate)
        try:
            pull.run(wanted, progress.show)
        finally:
            progress.sum_up()
    if faults:
        raise faults[0]
    return pull.saved


def _listed(
    client: Client, source: Source, years: Collection[int]
) -> tuple[dict[str, str], list[IngestError]]:
    """A month that cannot be listed does not hold up the others."""
    listed, faults = {}, []
    client = client.keeping_its_connection()
    try:
        for url in sorted({dated(str(source.changes_url), str(year)) for year in years}):
            for month in changes.month_folders(client, url):
                try:
                    listed.update(changes.files_in(client, month))
                except NotPublishedError:
                    tell(f"{public(month)} is listed, but gone.")
                except IngestError as error:
                    faults.append(error)
    finally:
        client.close()
    return listed, faults


class _Progress:
    def __init__(self, name: str, pull: changes.ChangePull, total: int, per_minute: float) -> None:
        self.name, self.pull, self.total, self.per_minute = name, pull, total, per_minute
        self.shown_at = time.monotonic()
        if total:
            tell(f"{name}: {total:,} change messages to fetch.")

    def show(self) -> None:
        if time.monotonic() - self.shown_at >= PROGRESS_EVERY_S and self.pull.done < self.total:
            self.shown_at = time.monotonic()
            tell(f"{self.name}: {self.pull.done:,} of {self.total:,} change messages")

    def sum_up(self) -> None:
        left, log = self.total - self.pull.done, self.pull.log
        if self.total or self.pull.saved:
            tell(f"{self.name}: {self.pull.saved:,} change messages fetched, {left:,} left.")
        if left:
            warn(
                f"until the {left:,} are fetched, the timetable of {self.name} lacks their changes. "
                f"They take {left / self.per_minute:,.0f} minutes or more. Later nights go on, "
                f"or run `knockon collect --source {self.name}`."
            )
        if log.set_aside:
            address, why = next(iter(log.set_aside.items()))
            warn(
                f"{self.name}: {len(log.set_aside):,} change file(s) are set aside and will be tried again, "
                f"such as {address.rpartition('/')[2]}: {why}. See {log.set_aside_file}."
            )
