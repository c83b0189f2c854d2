"""A timetable as events, with the tracks that they take and the arrivals that they wait for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numba
import numpy as np
import polars as pl

from knockon._models.hindrance.learn.dependencies import Dependencies
from knockon._models.hindrance.learn.links import without_pairs
from knockon._models.hindrance.learn.waits import PAIR
from knockon._models.railway.events import events_of, first_events
from knockon._models.stats.arrays import Floats, floats, rows
from knockon._models.stats.groups import Rows
from knockon._models.whatif.replay.borrowing import Hops

is_turn = pl.col("kind") == "turn"


@dataclass(frozen=True)
class Plan:
    calls: pl.DataFrame
    """Prepared calls. `origin` is each one's row in the recorded calls, and is empty for a new train."""
    events: pl.DataFrame
    uses: pl.DataFrame
    waits: pl.DataFrame
    same: Rows
    """For each event, the id of the same event in the recorded plan, or -1 for a new train."""

    @classmethod
    def recorded(cls, calls: pl.DataFrame, events: pl.DataFrame, dependencies: Dependencies) -> Self:
        calls = calls.with_columns(origin=pl.int_range(pl.len()), is_copy=False)
        waits = dependencies.waits(events, calls)
        return cls(calls, events, dependencies.uses(events, waits), waits, np.arange(events.height))

    def changed(self, calls: pl.DataFrame, run_through: pl.DataFrame, dependencies: Dependencies) -> "Plan":
        """The plan of changed calls. Trains keep their turns, and uncoupled trains stay uncoupled."""
        if calls["origin"].equals(self.calls["origin"]):  # Another timetable numbers its runs anew.
            return self._patched(calls.with_columns(self.calls["run"]), run_through, dependencies)
        return self._rebuilt(calls, run_through, dependencies)

    def _rebuilt(self, calls: pl.DataFrame, run_through: pl.DataFrame, dependencies: Dependencies) -> "Plan":
        events = events_of(calls, run_through)
        same = self.lent_events(events, rows(calls, "origin"))
        is_copy = (calls["is_copy"] & calls["leads"]).gather(events["call"]) & pl.col("planned").is_not_null()
        was_apart = pl.Series(self.events["leads"].to_numpy()[same] & (same >= 0))
        events = events.with_columns(leads=pl.col("leads") | was_apart | is_copy)
        old = self._old_turns(same)
        # Searching for turns is slow, and only new trains need it.
        waits = dependencies.waits(events, calls, None if (same < 0).any() else old.select(PAIR))
        is_new = pl.Series((same[rows(waits, "event")] < 0) | (same[rows(waits, "by_event")] < 0))
        is_spare = [~pl.col(name).is_in(old[name].implode()) for name in ("event", "by_event")]
        waits = pl.concat(
            [old, waits.filter(is_turn, is_new, *is_spare), without_pairs(waits.filter(~is_turn), old)]
        )
        return Plan(calls, events, dependencies.uses(events, waits), waits, same)

    def _patched(self, calls: pl.DataFrame, run_through: pl.DataFrame, dependencies: Dependencies) -> "Plan":
        """A faster `_rebuilt` for when the same trains make the same calls.

        It rebuilds only the events of the edited runs, and of coupled portions, which an edit may separate.
        """
        call, moment = self.events["call"], ["station", "neighbour", "planned"]
        departs = self.events["is_departure"] & ~calls["cancelled"].gather(call)
        followers = self.events.select(moment).filter(departs & ~self.events["leads"]).drop_nulls("planned")
        coupled = self.events.filter(pl.col("planned").is_in(followers["planned"].implode())).join(
            followers, on=moment, how="semi"
        )
        runs = (
            pl.concat([calls["run"].filter(edited_calls(calls, self.calls)), coupled["run"]])
            .unique()
            .implode()
        )
        event = self.events["run"].is_in(runs).arg_true()
        anew = events_of(calls.filter(pl.col("run").is_in(runs)), run_through)
        anew = anew.with_columns(pl.col("leads") | self.events["leads"].gather(event))
        events = self.events.with_columns(
            self.events[name].clone().scatter(event, anew[name]) for name in ("planned", "platform", "leads")
        )
        waits = dependencies.waits(events, calls, self.waits.filter(is_turn).select(PAIR))
        on_tracks = ["platform", "leads"]
        is_as_before = anew.select(on_tracks).equals(self.events.select(on_tracks)[event])
        return Plan(
            calls, events, self.uses if is_as_before else dependencies.uses(events, waits), waits, self.same
        )

    def _old_turns(self, same: Rows) -> pl.DataFrame:
        """This plan's turns, renumbered for another plan with these `same` ids. Both trains must be in it."""
        now = np.full(self.events.height, -1)
        now[same[same >= 0]] = np.flatnonzero(same >= 0)
        old = self.waits.filter(is_turn)
        return old.with_columns(
            pl.Series(name, now[rows(old, name)]).cast(old.schema[name], strict=False)
            for name in ("event", "by_event")
        ).drop_nulls(["event", "by_event"])

    def lent_events(self, events: pl.DataFrame, lender: Rows) -> Rows:
        """For each of another plan's `events`, the event of this plan that it borrows from, or -1.

        `lender` gives, for each call of the other plan, the call of this plan that lends the hop from there
        on.
        """
        call, number = rows(events, "call"), np.arange(events.height)
        offset = number - first_events(events)[call]
        ends_hop = (offset == 0) & ~starts_run(events)
        own, before = lender[call], lender[call - 1]
        lent = np.where(
            ends_hop, self.arrival_of.take(before + 1, mode="clip"), self.arrival_of[own] + offset
        )
        found: Rows = np.where(np.where(ends_hop, before, own) >= 0, lent, -1)
        return found

    @cached_property
    def arrival_of(self) -> Rows:
        """The id of each call's arrival. Its departure is the next event."""
        return first_events(self.events)

    @cached_property
    def separations_s(self) -> tuple[np.ndarray, np.ndarray]:
        """Two arrays by use: its own `separation_s`, and the `lingers_s` that it adds to the next use's."""
        return self.uses["separation_s"].to_numpy(), self.uses["lingers_s"].to_numpy()

    def uses_at(self, is_chosen: np.ndarray) -> np.ndarray:
        """Whether each use begins or ends at one of these events."""
        found: np.ndarray = (
            is_chosen[self.uses["event"].to_numpy()] | is_chosen[self.uses["release"].to_numpy()]
        )
        return found

    def sharing_with(self, is_chosen: np.ndarray) -> Rows:
        """The rows of `uses` that are on the same resource as any of the chosen uses."""
        resource = self.uses["resource"].to_numpy()
        return np.flatnonzero(np.isin(resource, resource[is_chosen], kind="table"))

    @cached_property
    def hops(self) -> Hops:
        return Hops.of(self.calls)

    @cached_property
    def run(self) -> Rows:
        """Each event's run, counted from 0."""
        return np.cumsum(starts_run(self.events)) - 1

    @cached_property
    def planned(self) -> Floats:
        """Each event's planned time, made non-decreasing within a run.

        A missing time, such as the arrival at a first stop, is that of the other event of the call.
        """
        planned, first = pl.col("planned"), ~pl.col("is_departure")
        filled = floats(
            self.events, planned.fill_null(pl.when(first).then(planned.shift(-1)).otherwise(planned.shift()))
        )
        return self.unhindered(filled, np.zeros(len(filled)))

    @cached_property
    def planned_step_s(self) -> Floats:
        return np.where(starts_run(self.events), 0, np.diff(self.planned, prepend=0))

    def unhindered(self, earliest: Floats, needed_s: Floats) -> Floats:
        """Each event's time: no sooner than `earliest`, nor than `needed_s` after the one before."""
        elapsed = np.cumsum(needed_s)
        return _greatest_so_far(earliest - elapsed, self.run) + elapsed


@numba.njit(cache=True, nogil=True)
def _greatest_so_far(values: Floats, run: Rows) -> Floats:
    """The running maximum of `values` within each run, ignoring NaN."""
    greatest = np.empty(len(values))
    for row in range(len(values)):
        before = greatest[row - 1] if row and run[row] == run[row - 1] else -np.inf
        greatest[row] = values[row] if values[row] > before else before
    return greatest


def edited_calls(calls: pl.DataFrame, recorded: pl.DataFrame) -> pl.Series:
    """Whether each call differs from the recorded one in the same row."""
    names = [
        "planned_arrival",
        "planned_departure",
        "platform",
        "held_platform",
        "leads",
        "arrives",
        "departs",
        "cancelled",
    ]
    return pl.select(pl.any_horizontal(calls[name].ne_missing(recorded[name]) for name in names)).to_series()


def starts_run(events: pl.DataFrame) -> np.ndarray:
    return events["run"].ne_missing(events["run"].shift()).to_numpy()


def kind_numbers(frame: pl.DataFrame) -> Rows:
    return rows(frame.select(pl.col("kind").to_physical()), "kind")
