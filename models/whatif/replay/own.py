"""Each recorded train's own losses, in a form that still holds when the train runs later or earlier.

An event is ready at `max(planned + floor_s, previous event + needed_s)`. A recorded time, less any wait for
another train, reveals only the greater of the two terms. The other term is the line's usual figure, plus the
same own loss if such losses come on top of any time to spare (see `_absorbs`).

Example: train 2 arrives on time at 10:01:00, is due out at 10:02:00, and leaves at 10:04:40 after waiting
150 s for train 1. By itself it would have left at 10:02:10. Its line usually leaves on time and needs 30 s
for the stop, so its own loss is 10 s, `floor_s` is 10 and `needed_s` is 40. If a replay makes it arrive at
10:03:00, it is ready at 10:03:40. Whether it then waits for train 1 is worked out anew.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from knockon._models.stats.arrays import Floats, floats, rows
from knockon._models.stats.groups import Rows
from knockon._models.whatif.replay.pairs import Pairs
from knockon._models.whatif.replay.plan import Plan, starts_run

# A train has time to spare if it has at least `SPARE_S`. `_absorbs` needs `FEWEST_WITH_SPARE` trains with
# time to spare, and as many without.
SPARE_S, FEWEST_WITH_SPARE = 20, 100
# `_absorbs` caps losses at this. A longer one is an incident that no supplement absorbs, and only adds noise.
LONGEST_LOSS_S = 300


@dataclass(frozen=True)
class Past:
    """What the records show of each train, as arrays indexed by the events of the recorded plan."""

    starts: np.ndarray
    """Whether the event is the first of its run."""
    planned: Floats
    time: Floats
    """The recorded time, made non-decreasing within a run. Without a record, the earliest possible time."""
    floor_s: Floats
    needed_s: Floats
    cause: Rows
    """The other train's event that held this one up, or -1."""
    alone: Floats
    """The time that the event would have had if no train had held up its run anywhere."""

    @classmethod
    def of(cls, plan: Plan, hindrances: pl.DataFrame, usual: pl.DataFrame) -> Self:
        """Split the recorded times into own losses and `hindrances`. `usual` is from `Readiness.of`."""
        events, planned = plan.events, plan.planned
        recorded, previous, booked_on = (
            rows(events, "recorded") > 0,
            rows(events, "previous"),
            rows(events, "booked_on"),
        )
        time = plan.unhindered(np.where(recorded, floats(events, "actual"), np.nan), np.zeros(events.height))
        time = np.where(recorded, time, np.nan)
        before = np.where(previous >= 0, time[previous], np.nan)
        event, held_at = rows(hindrances, "event"), rows(hindrances, "held_at")
        own = time.copy()
        own[event] = np.fmax(time[event] - floats(hindrances, "delay_s"), before[event])
        floor_s, total_s = _split(plan, own, before, usual, is_free=own == time)

        # The time from one record to the next is spread over the events between as the timetable spreads it.
        is_between = (previous >= 0) & (booked_on >= 0)
        share = (planned[booked_on] - planned) / np.maximum(planned[booked_on] - planned[previous], 1)
        ahead_s = np.where(is_between, np.round(total_s[booked_on] * share), np.nan)
        ahead_before_s = np.where(np.roll(recorded, 1), total_s[booked_on], np.roll(ahead_s, 1))
        needed_s = np.where(is_between, ahead_before_s - ahead_s, plan.planned_step_s)
        floor_s = np.where(recorded, floor_s, _unrecorded_floors(plan, own, ahead_s))

        time[held_at] = time[event] - np.nan_to_num(ahead_s[held_at])
        time = plan.unhindered(np.fmax(time, planned + floor_s), needed_s)
        cause = np.full(events.height, -1)
        cause[held_at] = rows(hindrances, "by_event")
        return cls(
            starts_run(events),
            planned,
            time,
            floor_s,
            needed_s,
            cause,
            plan.unhindered(planned + floor_s, needed_s),
        )

    @cached_property
    def ready(self) -> Floats:
        return np.maximum(
            self.planned + self.floor_s, np.where(self.starts, -np.inf, np.roll(self.time, 1) + self.needed_s)
        )

    def following(self, plan: Plan, near: Iterable[Pairs]) -> "Past":
        """Spread each hindrance back over the unrecorded events before it, since the last record.

        A train that was held up behind another is taken to have followed that train at those events too.
        """
        held_at = np.flatnonzero(self.cause >= 0)
        booked_on, held_in_hop = rows(plan.events, "booked_on"), np.full(len(self.time), -1)
        held_in_hop[booked_on[held_at]] = held_at
        held_in_hop, elapsed_s = (
            np.where(booked_on >= 0, held_in_hop[booked_on], -1),
            np.cumsum(self.needed_s),
        )

        def followers(pairs: Pairs) -> tuple[Rows, Rows, Floats]:
            case = np.flatnonzero(pairs.event < held_in_hop[pairs.event])
            event, clears, held = pairs.event[case], pairs.clears[case], held_in_hop[pairs.event[case]]
            latest = self.time[held] - (elapsed_s[held] - elapsed_s[event])
            behind = np.minimum(self.time[clears] + pairs.separation_s(plan)[case], latest)
            follows = (plan.run[clears] == plan.run[self.cause[held]]) & (behind >= self.time[clears])
            follows &= behind > self.time[event]
            return event[follows], clears[follows], behind[follows]

        event, clears, behind = map(np.concatenate, zip(*map(followers, near), strict=True))
        chosen = np.argsort(behind, kind="stable")  # Of several at one event, the last holds.
        time, cause = self.time.copy(), self.cause.copy()
        time[event[chosen]], cause[event[chosen]] = behind[chosen], clears[chosen]
        return replace(self, time=plan.unhindered(time, self.needed_s), cause=cause)

    def keeping(self, is_explained: np.ndarray) -> "Past":
        """Keep only the waits marked in `is_explained`, and turn all others into the trains' own losses."""
        wait_s = np.where(is_explained, 0, self.time - self.ready)
        cause = np.where(is_explained & (self.time > self.ready), self.cause, -1)
        return replace(self, floor_s=self.floor_s + wait_s, needed_s=self.needed_s + wait_s, cause=cause)


def _split(
    plan: Plan, own: Floats, before: Floats, usual: pl.DataFrame, is_free: np.ndarray
) -> tuple[Floats, Floats]:
    """The floor and the needed time of each recorded event, counted from the record before it."""
    usual = usual.select(pl.col("least_s", "earliest_s").round())
    span_s, delay_s = own - before, own - plan.planned
    least_s = np.nan_to_num(floats(usual, "least_s"))
    earliest_s = np.nan_to_num(floats(usual, "earliest_s"), nan=-np.inf)
    loss_s = np.minimum(span_s - least_s, delay_s - earliest_s)
    spare_s = (span_s - least_s) - (delay_s - earliest_s)
    departs = rows(plan.events, "is_departure") > 0
    stop, run = (
        _absorbs(loss_s[is_free & chosen], spare_s[is_free & chosen], otherwise)
        for chosen, otherwise in ((departs, False), (~departs, True))
    )
    is_absorbed = np.where(departs, stop, run)
    floor_s = earliest_s + np.where(is_absorbed, 0, np.maximum(loss_s, -earliest_s.clip(0)))
    needed_s = np.where(is_absorbed, np.where(delay_s > earliest_s, span_s, least_s), least_s + loss_s)
    return np.fmin(np.where(np.isnan(before), np.nan, floor_s), delay_s), np.minimum(needed_s.clip(0), span_s)


def _absorbs(loss_s: Floats, spare_s: Floats, otherwise: bool) -> bool:
    """Whether own losses are absorbed by time to spare, like slow running, or come on top, like a late start.

    The mean loss of the trains with time to spare is compared with what each hypothesis predicts from the
    trains without. `otherwise` is returned if there are too few trains to tell.
    """
    pressed, easy = loss_s[spare_s <= 0], loss_s[spare_s >= SPARE_S]
    if min(len(pressed), len(easy)) < FEWEST_WITH_SPARE:
        return otherwise
    absorbed = pressed - np.median(spare_s[spare_s >= SPARE_S])
    seen, if_on_top, if_absorbed = (
        losses.clip(0, LONGEST_LOSS_S).mean() for losses in (easy, pressed, absorbed)
    )
    return bool(seen < (if_on_top + if_absorbed) / 2)


def _unrecorded_floors(plan: Plan, own: Floats, ahead_s: Floats) -> Floats:
    """The `floor_s` of the events without a record.

    Before its first record, a train has the delay of that record. After it, the train does not leave a stop
    early, unless its next record requires that. Other events have no floor.
    """
    booked_on, has_begun = rows(plan.events, "booked_on"), rows(plan.events, "previous") >= 0
    first_delay_s = np.where(booked_on >= 0, (own - plan.planned)[booked_on], 0)
    leaves_stop = rows(plan.events.select(leaves=pl.col("is_departure") & pl.col("stops")), "leaves") > 0
    at_stop_s = np.fmin(0, own[booked_on] - ahead_s - plan.planned)
    return np.where(has_begun, np.where(leaves_stop, at_stop_s, -np.inf), first_delay_s)
