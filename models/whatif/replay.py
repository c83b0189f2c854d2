"""Recorded days, ready to be run again under any timetable."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import polars as pl

from knockon._models.knock_on.dependencies import Dependencies
from knockon._models.knock_on.events import Floats, Rows, floats, rows
from knockon._models.knock_on.tracks import with_single
from knockon._models.once import computed_once
from knockon._models.study import Study
from knockon._models.whatif.records import links
from knockon._models.whatif.records.arrays import Links, traffic_of
from knockon._models.whatif.records.borrowing import HOW, LIKE_TRAINS, SAME_TRAIN, lenders
from knockon._models.whatif.records.order import learn_order_keeping, order_keeping_s
from knockon._models.whatif.records.own import Past
from knockon._models.whatif.records.pairs import Pairs, met_unforeseen, uniform
from knockon._models.whatif.records.plan import Plan, starts_run
from knockon._models.whatif.records.tracks import probably_single
from knockon._models.whatif.simulation.kernel import replay_by_numba
from knockon._models.whatif.simulation.traffic import Running, Traffic

# A replay that brings distant trains together is repeated with those pairs too, at most this often.
MOST_ROUNDS = 3
# A running time that the timetable changes by more than this share and a minute is taken to be a rebuilt
# line or other stock. The train then needs what it is given, and only its loss is borrowed.
RETIMED_SHARE, RETIMED_S = 0.25, 60


@dataclass(frozen=True)
class Result:
    """A plan as it ran. The arrays are by event."""

    plan: Plan
    how: pl.Series
    """By call: whose own losses it has."""
    delay_s: Floats
    is_recorded: np.ndarray
    """The records have a time for it, or for the event that it borrows from."""
    wait_s: Floats
    cause: Rows
    kind: Rows


@dataclass(frozen=True)
class Replay:
    study: Study
    dependencies: Dependencies
    """The study's, with single track also on the sections `assumed_single`."""
    assumed_single: pl.DataFrame
    plan: Plan
    past: Past
    keeps_order_s: dict[str, float]
    held_shares: dict[str, float]
    engine: Callable[[Traffic], Running] = replay_by_numba

    @classmethod
    def of(cls, study: Study, first: date, last: date) -> Self:
        """A hindrance is real with the chance that is its confidence, and else the train's own loss."""
        calls, events, hindrances = _within(study, first, last)
        assumed_single = probably_single(events, study.dependencies.tracks)
        dependencies = replace(
            study.dependencies, tracks=with_single(study.dependencies.tracks, assumed_single)
        )
        plan = Plan.recorded(calls, events, dependencies)
        hindrances = hindrances.filter(
            pl.col("confidence") > uniform(rows(hindrances, "event") + (study.seed % 2**30 << 32))
        )
        # Of two waits at one event, the second is the one that ends when the train goes.
        second = pl.col("held_at", "by_event").last()
        hindrances = hindrances.group_by("event", maintain_order=True).agg(pl.col("delay_s").sum(), second)
        past = Past.of(plan, hindrances, study.dependencies.readiness)
        pairs = Pairs.near(plan, past.time, past.time)
        past = past.following(plan, pairs)
        past = past.keeping(links.explained(plan, pairs, past))
        learnt = learn_order_keeping(plan, pairs, past), links.learn_held_shares(plan, pairs, past)
        return cls(study, dependencies, assumed_single, plan, past, *learnt)

    def planned(self, calls: pl.DataFrame) -> Plan:
        """`calls` are some or all of `plan`'s, edited or not, or a timetable without records."""
        return self.plan.changed(calls, self.study.railway, self.dependencies)

    def run(
        self,
        plan: Plan,
        rng: np.random.Generator | None = None,
        control: Callable[[Links], Links] | None = None,
    ) -> Result:
        """`rng` draws the lenders of new trains. `control` may change who waits for whom."""
        lent, how = self._lent(plan, rng or self.study.rng("whatif", "lenders"))
        is_unchanged = plan is self.plan and control is None
        time, running = self._unchanged if is_unchanged else self._times(plan, lent, how, control)
        delay_s = time + np.where(lent >= 0, self._residual_s[lent], 0) - floats(plan.events, "planned")
        is_recorded = self.plan.events["recorded"].to_numpy()[lent] & (lent >= 0) & ~np.isnan(delay_s)
        wait_s = (running.time - running.ready).astype(float)
        cause, kind = running.cause.astype(np.int64), running.kind.astype(np.int64)
        return Result(plan, how, delay_s, is_recorded, wait_s, cause, kind)

    @computed_once
    def _unchanged(self) -> tuple[Floats, Running]:
        return self._times(self.plan, *self._lent(self.plan, self.study.rng()), None)

    @computed_once
    def _residual_s(self) -> Floats:
        """What the rules cannot give back, such as a time that falls within a run."""
        recorded = floats(self.plan.events, pl.when("recorded").then("actual"))
        return np.nan_to_num(recorded - self._unchanged[0])

    def _times(
        self, plan: Plan, lent: Rows, how: pl.Series, control: Callable[[Links], Links] | None
    ) -> tuple[Floats, Running]:
        earliest, needed_s = self._own(plan, lent, how)
        past, keeps_order_s = self.past, order_keeping_s(plan, self.keeps_order_s)
        soonest = latest = plan.planned + np.where(lent >= 0, (past.time - past.planned)[lent], 0)
        waits, origin = links.waits(plan, past), plan.planned.min(initial=past.planned[0])
        for _ in range(MOST_ROUNDS):
            pairs = Pairs.near(plan, soonest, latest)
            found = links.conflicts(plan, pairs, self.plan, past, keeps_order_s, self.held_shares), waits
            running = self.engine(
                traffic_of(plan, earliest, needed_s, control(found) if control else found, origin)
            )
            time = running.time + origin
            if not met_unforeseen(plan, time, soonest, latest):
                break
            soonest, latest = np.minimum(soonest, time), np.maximum(latest, time)
        return time, running

    def _lent(self, plan: Plan, rng: np.random.Generator) -> tuple[Rows, pl.Series]:
        """The recorded event whose own losses each event has, or -1."""
        if not plan.calls["origin"].has_nulls():
            return plan.same, pl.repeat(SAME_TRAIN, plan.calls.height, dtype=pl.Enum(HOW), eager=True)
        found = lenders(plan.hops, self.plan.hops, rng)
        return self.plan.lent_events(plan.events, rows(found, "lender")), found["how"]

    def _own(self, plan: Plan, lent: Rows, how: pl.Series) -> tuple[Floats, Floats]:
        """Each event's earliest time and needed time. A train without a lender keeps its planned times."""
        floor_s, needed_s = np.where(lent >= 0, self.past.floor_s[lent], 0), self.past.needed_s[lent]
        given_s, given_then_s = plan.planned_step_s, self.plan.planned_step_s[lent]
        is_like = np.roll((how == LIKE_TRAINS).to_numpy()[rows(plan.events, "call")], 1)
        is_retimed = is_like | (np.abs(given_s - given_then_s) > RETIMED_SHARE * given_then_s + RETIMED_S)
        arrives = ~plan.events["is_departure"].to_numpy()
        needed_s = np.where(arrives & is_retimed, (needed_s + given_s - given_then_s).clip(0), needed_s)
        # A train may start where its lender ran through, or the other way round.
        begins, began = _begins(plan), _begins(self.plan)[lent]
        needed_s = np.where(begins, 0, np.where((lent < 0) | began, given_s, needed_s))
        floor_s = np.where(begins & ~began, floor_s.clip(0), floor_s)
        is_lacking = starts_run(plan.events) & plan.events["planned"].is_null().to_numpy()
        return plan.planned + np.where(is_lacking, np.roll(floor_s, -1), floor_s), needed_s


def _begins(plan: Plan) -> np.ndarray:
    """The first event of a run, and the departure after an arrival that is lacking."""
    starts = starts_run(plan.events)
    is_first: np.ndarray = starts | np.roll(starts & plan.events["planned"].is_null().to_numpy(), 1)
    return is_first


def _within(study: Study, first: date, last: date) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The calls, events and hindrances of these days, numbered from 0."""
    days, events = study.calls["service_date"].filter(study.calls["in_timetable"]), study.knock_on.events
    calls_before, calls_end = int((days < first).sum()), int((days <= last).sum())
    before, end = np.searchsorted(events["call"].to_numpy(), [calls_before, calls_end]).tolist()
    hindrances = study.knock_on.hindrances.select("event", "held_at", "by_event", "delay_s", "confidence")
    numbers = pl.col("event", "held_at", "by_event")
    return (
        study.calls[calls_before:calls_end],
        events[before:end].with_columns(
            pl.col("event", "previous", "booked_on") - before, pl.col("call") - calls_before
        ),
        hindrances.filter(pl.all_horizontal(numbers.is_between(before, end - 1))).with_columns(
            numbers - before
        ),
    )
