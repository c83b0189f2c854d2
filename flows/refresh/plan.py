"""Deciding what a source's refresh must compute, and preparing the models' inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from knockon._flows.console import tell
from knockon._flows.refresh.computed import Computed
from knockon._flows.refresh.fingerprint import fingerprint_of, is_done, settings_used
from knockon._flows.refresh.progress import Progress
from knockon._flows.refresh.selection import families
from knockon._flows.refresh.study import count_days_left_out, find_stations, load_study, study_days
from knockon._flows.refresh.summaries import FEWEST_CALLS, KeptSummaries
from knockon._flows.settings.schema import Refresh, Settings, parse_hours
from knockon._models import registry
from knockon._models.inputs import Input
from knockon._models.study import Study
from knockon._warehouse.store import Draft

# A family often keeps only one core busy. More at once would cost more memory than time saved.
FAMILIES_AT_ONCE = 2
# Those that need much memory start beside one that needs little. A family that is not listed comes last.
ORDER = ["whatif", "station", "dispatch", "estimate", "hindrance", "connection", "junction", "network"]


@dataclass(frozen=True)
class Plan:
    """One source's refresh."""

    source: str
    train_days: Sequence[date]
    test_days: Sequence[date]
    hours: tuple[int, int]
    stations: Sequence[str]
    due: dict[str, str]
    """The families to compute, each with the fingerprint of its inputs."""
    test_days_left_out: int = 0

    @property
    def days(self) -> list[date]:
        return [*self.train_days, *self.test_days]

    @property
    def scope(self) -> str:
        return ", ".join(self.stations) or "all"

    @property
    def columns(self) -> dict[str, Any]:
        """What every score of this refresh is labelled with."""
        return {
            "source": self.source,
            "scope": self.scope,
            "train_from": self.train_days[0],
            "train_to": self.train_days[-1],
            "test_from": min(self.test_days, default=None),
            "test_to": max(self.test_days, default=None),
            "hours": "{}-{}".format(*self.hours),
            "test_days_left_out": self.test_days_left_out,
        }


class ModelInputs:
    """All that the families need. Not a dataclass: Prefect would inspect every field."""

    def __init__(self, study: Study, options: dict[str, Input], scratch: Path) -> None:
        self.study, self.options, self.scratch = study, options, scratch
        self.progress = Progress(list(options), FAMILIES_AT_ONCE)


def plan_refresh(draft: Draft, source: str, request: Refresh, settings: Settings, only_changed: bool) -> Plan:
    hours = parse_hours(request.hours)
    with draft.read() as db:
        train_days, test_days = study_days(db, source, request, settings)
        stations = sorted(set(find_stations(db, source, request.stations).values()))
        left_out = count_days_left_out(db, source, request, train_days, test_days)
        shared = [len(train_days), left_out, hours, stations, settings.seed]
        due = {}
        for family in families(request):
            used = settings_used(settings, [family])
            fingerprint = fingerprint_of(db, source, [*train_days, *test_days], shared, used)
            if not (only_changed and is_done(db, source, family, fingerprint)):
                due[family] = fingerprint
    return Plan(source, train_days, test_days, hours, stations, due, left_out)


def prepare_inputs(draft: Draft, plan: Plan, request: Refresh, settings: Settings) -> ModelInputs:
    with draft.read() as db:
        study = load_study(db, plan.source, request, settings)
    tell(f"Refreshing {plan.source}: {study.calls.height:,} calls on {len(plan.days)} days")
    if study.calls.height >= FEWEST_CALLS:
        study = replace(study, summaries=KeptSummaries(draft.home, plan.source, settings.rules))
    in_turn = [family for family in dict.fromkeys([*ORDER, *plan.due]) if family in plan.due]
    return ModelInputs(
        study, {family: settings.night_options(family) for family in in_turn}, draft.home.scratch
    )


def run_family(family: str, inputs: ModelInputs) -> Computed:
    try:
        with inputs.progress.working_on(family):
            return Computed.of(
                registry.nightly(family).run(inputs.study, inputs.options[family]), inputs.scratch
            )
    except pl.exceptions.PanicException as error:  # Not an Exception: it would end the whole run.
        raise RuntimeError(f"Polars gave up: {error}") from error
