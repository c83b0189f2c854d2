"""The stage that finds who held up whom in a table of events."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.hindrance.learn.days import Days
from knockon._models.hindrance.learn.learning import Learnt
from knockon._models.hindrance.learn.suspects import can_be_judged, did_wait, suspects
from knockon._models.railway.events import delay, events_of
from knockon._models.railway.uses import kind
from knockon._models.stats.arrays import Floats

EVENT_COLUMNS = ["shown_at", "held_at", "by_at", "by_shown_at"]
"""The columns of a case that hold an event's id."""


class Found(NamedTuple):
    record: pl.DataFrame
    """One row per event. The delays are null where nothing was recorded.

        delay_s   the recorded delay
        wanted_s  the delay with which the train was usually ready; of coupled portions, only the first has it
        unjudged  the train may have waited for another, but the time at which the other came is unknown
    """
    cases: pl.DataFrame
    """One row per hindrance: the train waited at the event `held_at` until the other train's event `by_at`.

    Either may lack a record. `shown_at` and `by_shown_at` are the first recorded events from those on.
    An event has two cases if its train waited first for its stock or a feeder, and then for the track.
    """


def attribute(calls: pl.DataFrame, events: pl.DataFrame, learnt: Learnt) -> Found:
    """Find the hindrances among `events`, which belong to `calls` and have recorded or replayed times."""
    days, dependencies = Days.as_recorded(calls, events), learnt.dependencies
    running = days.running(dependencies.readiness)
    suspected = suspects(days, running, dependencies.encounters(days, running), dependencies)
    cases = learnt.confidence.blame(suspected.with_columns(kind))
    unjudged = np.setdiff1d(suspected.filter(did_wait, ~can_be_judged)["booked_on"], cases["booked_on"])
    return Found(_record(events, running.ready, unjudged), _described(cases, events))


def attribute_batch(calls: pl.DataFrame, is_own: NDArray[np.bool_], learnt: Learnt) -> Found:
    """Attribute one `DayBatch`, and keep the results of its own days.

    The event ids in the cases are numbered within the whole batch, including its neighbouring days' runs.
    """
    events = events_of(calls, learnt.run_through, has_run=True)
    record, cases = attribute(calls, events, learnt)
    is_own_event = pl.Series(is_own).gather(events["call"])
    return Found(record.filter(is_own_event), cases.filter(is_own_event.gather(cases["shown_at"])))


def _record(events: pl.DataFrame, ready: Floats, unjudged: NDArray[np.integer]) -> pl.DataFrame:
    delay_s = pl.when("recorded").then(delay)
    usual_s = (pl.lit(pl.Series(ready, nan_to_null=True)) - pl.col("planned")).round()
    return events.select(
        delay_s=delay_s.cast(pl.Int32),
        wanted_s=pl.when("leads", delay_s.is_not_null()).then(usual_s.fill_null(delay)).cast(pl.Int32),
        unjudged=pl.col("event").is_in(unjudged.tolist()),
    )


def _described(cases: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    by_event = cases["by_event"]
    return cases.select(
        *["kind", "situation", "delay_s", "confidence", "estimated"],
        shown_at="booked_on",
        held_at="event",
        by_at="by_event",
        by_shown_at=events["booked_on"].gather(by_event).fill_null(by_event),
        shown_time=events["actual"].gather(cases["booked_on"]),
        by_delay_s=events.select("planned", "actual")[by_event].select(delay).to_series(),
    ).hstack(events.select("station", "neighbour", "planned", "actual")[cases["event"]])
