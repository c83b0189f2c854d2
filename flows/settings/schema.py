"""`knockon.toml`."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from knockon._flows.errors import UsageError
from knockon._flows.settings.joins import Join
from knockon._flows.settings.sources import DEFAULT_SOURCES, Source, SourceName
from knockon._flows.settings.toml import checked, read_toml
from knockon._ingest.formats import check_zone
from knockon._models import registry
from knockon._models.inputs import Input
from knockon._models.records.calls import Rules


class Refresh(Input):
    """What a refresh covers where the command line does not say."""

    train: str | None = None
    """Training days, as `2025-10-01..2025-10-31`. Default: up to eight weeks before the test days."""
    test: str | None = None
    """Test days, written likewise. Default: the days after `train`, or else the newest fifth,
    up to four weeks; on a large source from a Monday on."""
    hours: str | None = None
    """Local hours whose arrivals are analysed, as `18-23`, end excluded. Default: all."""
    stations: list[str] = []
    """Station codes or names. Default: all."""
    models: list[str] = []
    """Models to run beside the estimates. Default: all."""
    full: bool = False
    """Learn and solve everything at every refresh. Otherwise that may stand for a week on a large source."""


class Report(Input):
    """The HTML report."""

    stations: list[str] = []
    """Stations that get a full page with diagrams, besides the worst."""


class Schedule(Input):
    """When `knockon serve` runs the flows."""

    nightly: str = "30 4 * * *"
    """Cron line of the nightly flow; empty for none."""
    ingest: str = ""
    """Cron line for pulling and loading alone; empty for none."""
    refresh: str = ""
    """Cron line for refreshing alone; empty for none."""
    timezone: Annotated[str, AfterValidator(check_zone)] | None = None
    """Zone of the cron lines, such as `Europe/Amsterdam`. Default: the machine's."""
    port: int = Field(default=4200, ge=0, le=65535)
    """Loopback port of the Prefect server; 0 takes any free one."""


class Alerts(Input):
    """Who hears of a flow that went wrong."""

    webhook: str | None = Field(default=None, pattern="^https?://.")
    """Address that is sent JSON when a flow fails. Put one that holds a key in `KNOCKON_WEBHOOK` instead."""
    when_stale: bool = False
    """Also call the webhook after a night that leaves a source stale."""


class Dask(Input):
    """Running the flows' model tasks on other machines."""

    address: str | None = None
    """Address of a Dask scheduler, as `tcp://HOST:8786`. Default: the tasks run in this process."""


class Retention(Input):
    """What a night and `knockon prune` delete. Without a key, nothing is."""

    raw_days: int | None = Field(default=None, ge=1)
    """Delete a raw file when its last service date is this many days old. Its calls are kept."""
    feed_days: int | None = Field(default=None, ge=1)
    """Delete a static GTFS feed this many days, and at least 8, after the last day on which it was the
    valid one. Its calls are kept. Default: `raw_days`."""
    history_days: int | None = Field(default=None, ge=1)
    """Delete the parameters and scores that `history` holds of refreshes older than this."""


class Settings(Input):
    seed: int = Field(default=0, ge=0, lt=2**63)
    """Seed of every random draw."""
    sources: dict[SourceName, Source] = DEFAULT_SOURCES
    """What a night pulls and loads, by name. Default: the Rijden de Treinen archive."""
    joins: dict[SourceName, Join] = {}
    """A timetable source and a delay source, written together as source NAME."""
    refresh: Refresh = Refresh()
    """What a refresh covers."""
    rules: Rules = Rules()
    """The constants by which calls are read."""
    report: Report = Report()
    """The HTML report."""
    schedule: Schedule = Schedule()
    """When `knockon serve` runs the flows."""
    alerts: Alerts = Alerts()
    """Who hears of a flow that went wrong."""
    retention: Retention = Retention()
    """What a night and `knockon prune` delete. Without a key, nothing is."""
    dask: Dask = Dask()
    """Where the flows' model tasks run."""
    family_options: dict[str, Input] = {}
    """The tables `[estimate]`, `[station]` and so on, each checked by its own family."""

    def options(self, family: str) -> Input:
        return self.family_options.get(family) or registry.options_type(family)()

    @property
    def transfer_min(self) -> tuple[float, float]:
        """The times that make a connection, for every family."""
        connection = self.options("connection").model_dump()
        return connection["walk_min"], connection["window_min"]

    def night_options(self, family: str) -> Input:
        """With those of other families on which it depends."""
        if family != "whatif":
            return self.options(family)
        from knockon._models.whatif.options import NightOptions  # Only a refresh needs the models.

        return NightOptions.model_validate(dict(self.options(family), transfers=self.options("connection")))


def load_settings(path: Path) -> Settings:
    if not path.exists():
        return Settings()
    content = read_toml(path)
    if "family_options" in content:
        raise UsageError(f"{path}: family_options: no such key")
    content["family_options"] = {
        family: checked(registry.options_type(family), content.pop(family), str(path), (family,))
        for family in registry.FAMILIES
        if family in content
    }
    return checked(Settings, content, str(path))


def parse_hours(text: str | None) -> tuple[int, int]:
    """`18-23` is from 18:00 up to 23:00; `22-2` runs past midnight."""
    match = re.fullmatch(r"\s*(\d\d?)\s*-\s*(\d\d?)\s*", "0-24" if text is None else text)
    if not match or int(match[1]) > 23 or int(match[2]) > 24 or int(match[1]) == int(match[2]):
        raise UsageError(f"{text!r} is no range of hours; write it as 18-23 (local time, end excluded)")
    return int(match[1]), int(match[2])
