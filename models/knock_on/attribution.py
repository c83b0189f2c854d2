"""Who held up whom on some days. All that this needs is learnt once, with the placebo as its control."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from knockon._models.calls import Rules
from knockon._models.knock_on.blame import CLEAR_S, can_be_judged, did_wait, suspects
from knockon._models.knock_on.confidence import Confidence
from knockon._models.knock_on.days import Days
from knockon._models.knock_on.dependencies import Dependencies
from knockon._models.knock_on.events import delay, first_events, with_departures
from knockon._models.knock_on.learning import learn_dependencies
from knockon._models.knock_on.links import Running
from knockon._models.knock_on.separations import is_real
from knockon._models.knock_on.uses import kind

STEPS = 4096
"""A *spot* names an event apart from any others: `STEPS` times its call, plus its place among that call's
events. The call's own arrival and departure are 0 and 1, and the stations run through follow."""
SPOTS = ["shown_at", "held_at", "by_at", "by_shown_at"]


@dataclass(frozen=True)
class Learnt:
    days: list[date]
    run_through: pl.DataFrame
    """As in the topology."""
    dependencies: Dependencies
    confidence: Confidence
    placebo: pl.DataFrame
    """What is blamed on the placebos' trains on these days. Each row counts for its `weight`."""
    exposures: pl.DataFrame
    """Per station, hour and kind, how often another train was in the way, really or under the placebos."""


class Found(NamedTuple):
    record: pl.DataFrame
    """Two rows per call, its arrival and its departure. The delays are empty where nothing was measured.

    delay_s   as recorded
    wanted_s  the delay with which the train was usually ready; only for one of several coupled portions
    unjudged  the train may have waited for another, but a time that would tell is missing
    """
    cases: pl.DataFrame
    """The wait at `held_at` shows in the record at `shown_at`, and ended with the other train's `by_at`.

    An event has two cases if its train waited first for its stock or a feeder, and then for the track.
    """


def learn(calls: pl.DataFrame, run_through: pl.DataFrame, rules: Rules) -> tuple[Learnt, Found]:
    """Also gives the hindrances of these calls, as `attribute` would."""
    days = Days.with_placebos(calls, run_through)
    dependencies, encounters = learn_dependencies(days, rules)
    running = days.running(dependencies.readiness)
    found = suspects(days, running, encounters, dependencies)
    del encounters
    weight = pl.when(is_real).then(1.0).otherwise(1 / days.worlds.draws)
    found = found.with_columns(kind, weight=weight)
    confidence = Confidence.learn(found, days.worlds.draws)
    cases = confidence.blame(found)
    placebo = _with_hour(cases.filter(~is_real), days).select(
        "station", "hour", "kind", "delay_s", "confidence", "weight"
    )
    its_days = calls["service_date"].unique().sort().to_list()
    learnt = Learnt(its_days, run_through, dependencies, confidence, placebo, _exposures(found, days))
    return learnt, _found(days, running, found, cases.filter(is_real))


def attribute(calls: pl.DataFrame, learnt: Learnt) -> Found:
    days, dependencies = Days.as_recorded(calls, learnt.run_through), learnt.dependencies
    running = days.running(dependencies.readiness)
    found = suspects(days, running, dependencies.encounters(days, running), dependencies)
    return _found(days, running, found, learnt.confidence.blame(found.with_columns(kind)))


def _with_hour(cases: pl.DataFrame, days: Days) -> pl.DataFrame:
    return cases.with_columns(days.calls["hour"].gather(days.events["call"].gather(cases["booked_on"])))


def _exposures(found: pl.DataFrame, days: Days) -> pl.DataFrame:
    """The other train was there when this one was usually ready, and not yet clear, whatever came next."""
    loss_s, slack_s = pl.col("loss_s"), pl.col("slack_s")
    lost_s = pl.when(slack_s <= CLEAR_S).then(loss_s).otherwise(loss_s - slack_s).clip(0).cast(pl.Float64)
    exposed = found.filter(pl.col("since_s") <= 0, loss_s > slack_s)
    exposed = _with_hour(exposed.unique(["world", "booked_on", "kind"], keep="first"), days)
    return (
        exposed.with_columns(days.events["station"].gather(exposed["booked_on"]))
        .group_by("station", "hour", "kind", is_real=is_real)
        .agg(exposures=pl.col("weight").sum(), lost_s=lost_s.dot("weight"))
    )


def _found(days: Days, running: Running, suspected: pl.DataFrame, cases: pl.DataFrame) -> Found:
    events, arrival = days.events, pl.Series(first_events(days.events))

    def spots(event: pl.Series) -> pl.Series:
        call = events["call"].gather(event).cast(pl.Int64)
        return STEPS * call + event - arrival.gather(call)

    by_event = cases["by_event"]
    held_at = events.select("station", "neighbour", "planned", "actual")[cases["event"]]
    described = cases.select(
        *["kind", "situation", "delay_s", "confidence", "estimated"],
        shown_at=spots(cases["booked_on"]),
        held_at=spots(cases["event"]),
        by_at=spots(by_event),
        by_shown_at=spots(events["booked_on"].gather(by_event).fill_null(by_event)),
        shown_time=events["actual"].gather(cases["booked_on"]),
        by_delay_s=events.select("planned", "actual")[by_event].select(delay).to_series(),
    )
    own = with_departures(arrival.to_numpy())
    ready = pl.lit(pl.Series(running.ready[own], nan_to_null=True))
    delay_s = pl.when("recorded").then(delay)
    wanted_s = pl.when("leads", delay_s.is_not_null()).then(
        (ready - pl.col("planned")).round().fill_null(delay)
    )
    record = events.select("planned", "actual", "recorded", "leads")[own].select(
        delay_s=delay_s, wanted_s=wanted_s
    )
    in_doubt = suspected.filter(is_real, did_wait, ~can_be_judged)["booked_on"]
    unjudged = np.isin(own, np.setdiff1d(in_doubt, cases["booked_on"]))
    return Found(record.cast(pl.Int32).with_columns(unjudged=unjudged), described.hstack(held_at))
