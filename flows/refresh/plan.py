"""Deciding what a source's refresh must compute, and preparing the models' inputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from knockon._flows.console import tell
from knockon._flows.refresh.cache import StageCache
from knockon._flows.refresh.families import Work
from knockon._flows.refresh.fingerprint import fingerprint_of, is_done, settings_used
from knockon._flows.refresh.runner import Runner
from knockon._flows.refresh.selection import families
from knockon._flows.refresh.study import count_days_left_out, find_stations, load_study, study_days
from knockon._flows.settings.schema import Refresh, Settings, parse_hours
from knockon._models.errors import ModelError
from knockon._warehouse.connection import Connection, scalar
from knockon._warehouse.store import Draft

# A source is large from this many calls in its two periods. Fewer are worked out again in under a minute.
LARGE_CALLS = 300_000
# On a large source, the training days and the solved models stand until the newest day is this much later.
STANDS_FOR = timedelta(weeks=1)
PERIODS = "periods"


@dataclass(frozen=True)
class RefreshPlan:
    """One source's refresh."""

    source: str
    train_days: Sequence[date]
    test_days: Sequence[date]
    hours: tuple[int, int]
    stations: Sequence[str]
    due: dict[str, str]
    """The families to compute, each with the fingerprint of its inputs."""
    fitted_to: date
    """The newest day when the training days were chosen. It is an earlier one if they stand."""
    is_large: bool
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


def plan_refresh(
    draft: Draft, source: str, request: Refresh, settings: Settings, only_changed: bool
) -> RefreshPlan:
    hours = parse_hours(request.hours)
    with draft.read() as db:
        train_days, test_days = study_days(db, source, request, settings)
        fitted_to = [*train_days, *test_days][-1]
        is_large = _count_calls(db, source, [*train_days, *test_days]) >= min(
            LARGE_CALLS, settings.rules.learning_calls
        )
        if is_large and not request.full:
            kept = StageCache(draft.home, source, settings).get(PERIODS, [request.train, request.test])
            if kept and (standing := _standing(db, source, request, settings, *kept)):
                (train_days, test_days), fitted_to = standing, kept[1]
        stations = sorted(set(find_stations(db, source, request.stations).values()))
        left_out = count_days_left_out(db, source, request, train_days, test_days)
        shared = [len(train_days), left_out, hours, stations, settings.seed, settings.transfer_min, fitted_to]
        due = {}
        for family in families(request):
            used = settings_used(settings, [family])
            fingerprint = fingerprint_of(db, source, [*train_days, *test_days], shared, used)
            if not (only_changed and is_done(db, source, family, fingerprint)):
                due[family] = fingerprint
    return RefreshPlan(source, train_days, test_days, hours, stations, due, fitted_to, is_large, left_out)


def _count_calls(db: Connection, source: str, days: list[date]) -> int:
    query = "select sum(calls) from core.coverage where source = ? and service_date in (select unnest(?))"
    return int(scalar(db, query, source, days))


def _standing(
    db: Connection, source: str, request: Refresh, settings: Settings, kept_days: list[date], fitted_to: date
) -> tuple[list[date], list[date]] | None:
    """The kept training days with all test days since, unless they are too old or no longer what is asked.

    They do not stand if days have been loaded or flagged that would have changed the choice at the time.
    """
    try:
        then = study_days(db, source, request, settings, until=fitted_to)
    except ModelError:  # Those days are gone.
        return None
    now = study_days(db, source, request, settings)
    newest = [*now[0], *now[1]][-1]
    if then[0] != kept_days or not then[1] or not fitted_to < newest < fitted_to + STANDS_FOR:
        return None
    return kept_days, sorted({*then[1], *(day for day in (*now[0], *now[1]) if day > fitted_to)})


def prepare_inputs(draft: Draft, plan: RefreshPlan, request: Refresh, settings: Settings) -> Work:
    with draft.read() as db:
        study = load_study(db, plan.source, request, settings, (plan.train_days, plan.test_days))
    tell(f"Refreshing {plan.source}: {study.calls.height:,} calls on {len(plan.days)} days")
    cache = StageCache(draft.home, plan.source, settings, reads=not request.full) if plan.is_large else None
    if cache:
        cache.put(PERIODS, [request.train, request.test], (list(plan.train_days), plan.fitted_to))
    options = {family: settings.night_options(family) for family in plan.due}
    return Work(study, options, Runner(study.calls, cache), plan.fitted_to)
