"""The replay: recorded days, prepared so that they can be run again under any timetable.

`Replay.of` prepares the days, `planned` turns changed calls into a `Plan`, and `run` replays that plan.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from knockon._models.hindrance.attribute.knock_on import BlamedStudy
from knockon._models.hindrance.learn.dependencies import Dependencies
from knockon._models.hindrance.learn.readiness import Steps
from knockon._models.hindrance.learn.tracks import with_single
from knockon._models.railway.events import events_of, with_times
from knockon._models.stats.arrays import Floats, floats, rows
from knockon._models.stats.groups import Rows
from knockon._models.whatif.changes.editing import ChangeError
from knockon._models.whatif.replay import links
from knockon._models.whatif.replay.arrays import Links, traffic_of
from knockon._models.whatif.replay.borrowing import HOW, LIKE_TRAINS, SAME_TRAIN, lenders
from knockon._models.whatif.replay.engines.kernel import replay_by_numba
from knockon._models.whatif.replay.engines.traffic import ReplayedTimes, Traffic
from knockon._models.whatif.replay.order import learn_order_keeping, order_keeping_s
from knockon._models.whatif.replay.own import Past
from knockon._models.whatif.replay.pairs import Pairs, met_unforeseen, uniform
from knockon._models.whatif.replay.plan import Plan, starts_run
from knockon._models.whatif.replay.tracks import probably_single

# If a replay brings together trains that were not paired, it is repeated with those pairs too. It runs at
# most this many times.
MOST_ROUNDS = 3
# If a planned running time differs from the lender's by more than this share plus `RETIMED_S`, the track or
# the stock is taken to have changed. The train then needs its planned time plus the lender's loss.
RETIMED_SHARE, RETIMED_S = 0.25, 60


@dataclass(frozen=True)
class Result:
    """The outcome of replaying a plan. The arrays are indexed by event."""

    plan: Plan
    how: pl.Series
    """For each call, where its own losses come from: one of `borrowing.HOW`."""
    delay_s: Floats
    is_recorded: np.ndarray
    """Whether the records have a time for the event, or for the event that it borrows from."""
    wait_s: Floats
    cause: Rows
    kind: Rows

    @property
    def events(self) -> pl.DataFrame:
        """The plan's events as a feed would have recorded them. `attribute` takes them like any record."""
        delay_s = pl.Series(np.where(self.is_recorded, self.delay_s, np.nan), nan_to_null=True)
        return with_times(self.plan.events, self.plan.events["planned"] + delay_s.round().cast(pl.Int64))


@dataclass(frozen=True)
class Replay:
    study: BlamedStudy
    dependencies: Dependencies
    """The study's dependencies, with the sections of `assumed_single` marked as single track too."""
    assumed_single: pl.DataFrame
    plan: Plan
    hindrances: pl.DataFrame
    """The waits that are taken to be real: `event`, `held_at`, `by_event` and `delay_s`."""
    usual: pl.DataFrame
    """The readiness of the plan's events."""
    engine: Callable[[Traffic], ReplayedTimes] = replay_by_numba

    @classmethod
    def of(cls, study: BlamedStudy, first: date, last: date) -> Self:
        days = study.calls["service_date"].filter(study.calls["in_timetable"])
        start, end = int((days < first).sum()), int((days <= last).sum())
        calls, run_through = study.calls[start:end], study.learnt.run_through
        events = events_of(calls, run_through, has_run=True)
        assumed_single = probably_single(events, study.dependencies.tracks)
        dependencies = replace(
            study.dependencies, tracks=with_single(study.dependencies.tracks, assumed_single)
        )
        plan = Plan.recorded(calls, events, dependencies)
        usual = dependencies.readiness.of(Steps.of(events)).with_columns(
            pl.col("^.*_s$").round().cast(pl.Float32)
        )
        first_event = int(study.knock_on.first_event[start])
        hindrances = _real(study.knock_on.hindrances, first_event, events.height, study.seed)
        return cls(study, dependencies, assumed_single, plan, hindrances, usual)

    @cached_property
    def _learnt(self) -> tuple[Past, dict[str, float], dict[str, float]]:
        """The own losses, and per situation the order-keeping limit and the share of trains that wait."""
        plan, usual = self.plan, self.usual
        past = Past.of(plan, self.hindrances, usual)
        pairs = [part.narrowed() for part in Pairs.near(plan, past.time, past.time)]
        past = past.following(plan, pairs)
        past = past.keeping(links.explained(plan, pairs, past, self.dependencies.changing.walk_min))
        keeps_order_s = learn_order_keeping(plan, pairs, past, floats(usual, "ready"))
        return past, keeps_order_s, links.learn_held_shares(plan, pairs, past)

    @property
    def past(self) -> Past:
        return self._learnt[0]

    def require_times(self) -> None:
        if self.plan.calls["arrival_delay_s"].is_null().all():
            raise ChangeError(
                "the records have no actual arrival times on these days, so there is no delay to replay"
            )

    def planned(self, calls: pl.DataFrame) -> Plan:
        """The plan of `calls`: some or all of the recorded calls, edited or not, or another timetable."""
        return self.plan.changed(calls, self.study.learnt.run_through, self.dependencies)

    def run(
        self,
        plan: Plan,
        rng: np.random.Generator | None = None,
        control: Callable[[Links], Links] | None = None,
    ) -> Result:
        """Replay a plan. `rng` draws the lenders of new trains, and `control` may edit who waits for whom."""
        lent, how = self._lent(plan, rng or self.study.rng("whatif", "lenders"))
        is_unchanged = plan is self.plan and control is None
        time, running = self._unchanged if is_unchanged else self._times(plan, lent, how, control)
        delay_s = time + np.where(lent >= 0, self._residual_s[lent], 0) - floats(plan.events, "planned")
        is_recorded = self.plan.events["recorded"].to_numpy()[lent] & (lent >= 0) & ~np.isnan(delay_s)
        wait_s = (running.time - running.ready).astype(float)
        cause, kind = running.cause.astype(np.int64), running.kind.astype(np.int64)
        return Result(plan, how, delay_s, is_recorded, wait_s, cause, kind)

    @cached_property
    def _unchanged(self) -> tuple[Floats, ReplayedTimes]:
        return self._times(self.plan, *self._lent(self.plan, self.study.rng()), None)

    @cached_property
    def _residual_s(self) -> Floats:
        """Each event's recorded time less its time in an unchanged replay. It is added to every result.

        It covers what the rules cannot reproduce, such as a recorded time that is earlier than the one before
        it.
        """
        recorded = floats(self.plan.events, pl.when("recorded").then("actual"))
        return np.nan_to_num(recorded - self._unchanged[0])

    def _times(
        self, plan: Plan, lent: Rows, how: pl.Series, control: Callable[[Links], Links] | None
    ) -> tuple[Floats, ReplayedTimes]:
        earliest, needed_s = self._own(plan, lent, how)
        past, limits_s, held_shares = self._learnt
        keeps_order_s = order_keeping_s(plan, limits_s)
        soonest = latest = plan.planned + np.where(lent >= 0, (past.time - past.planned)[lent], 0)
        waits = links.waits(plan, past, self.dependencies.changing.walk_min)
        origin = plan.planned.min(initial=past.planned[0])
        for _ in range(MOST_ROUNDS):
            pairs = Pairs.near(plan, soonest, latest)
            found = links.conflicts(plan, pairs, self.plan, past, keeps_order_s, held_shares), waits
            running = self.engine(
                traffic_of(plan, earliest, needed_s, control(found) if control else found, origin)
            )
            time = running.time + origin
            if not met_unforeseen(plan, time, soonest, latest):
                break
            soonest, latest = np.minimum(soonest, time), np.maximum(latest, time)
        return time, running

    def _lent(self, plan: Plan, rng: np.random.Generator) -> tuple[Rows, pl.Series]:
        """For each event, the recorded event whose own losses it takes, or -1; and for each call, `how`."""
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
    """Whether each event is the first of its run, or the departure after a first arrival without a time."""
    starts = starts_run(plan.events)
    is_first: np.ndarray = starts | np.roll(starts & plan.events["planned"].is_null().to_numpy(), 1)
    return is_first


def _real(hindrances: pl.DataFrame, first_event: int, events: int, seed: int) -> pl.DataFrame:
    """Draw the hindrances that the replay takes as real, each with its confidence as the probability.

    The others count as the trains' own losses. The replayed days have `events` events, which are renumbered
    from 0, starting at the study's `first_event`.
    """
    ids = {"event": "shown_at", "held_at": "held_at", "by_event": "by_at"}
    found = hindrances.select(
        "delay_s", "confidence", **{name: pl.col(column) - first_event for name, column in ids.items()}
    ).filter(pl.all_horizontal(pl.col(*ids).is_between(0, events - 1)))
    found = found.filter(pl.col("confidence") > uniform(rows(found, "event") + (seed % 2**30 << 32)))
    # Two waits at one event are merged: their delays are added, and the one listed last names the cause.
    second = pl.col("held_at", "by_event").last()
    return found.group_by("event", maintain_order=True).agg(pl.col("delay_s").sum(), second)
