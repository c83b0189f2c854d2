"""The hindrances of a study. All is learnt from the training days, and then applied to both periods."""

from dataclasses import dataclass

import polars as pl

from knockon._models.calls import Rules
from knockon._models.knock_on.blame import CLEAR_S, suspects
from knockon._models.knock_on.chains import delay_changes, with_origins
from knockon._models.knock_on.confidence import Confidence
from knockon._models.knock_on.days import Days, joined
from knockon._models.knock_on.dependencies import Dependencies
from knockon._models.knock_on.learning import learn_dependencies
from knockon._models.knock_on.links import Encounters
from knockon._models.knock_on.separations import is_real
from knockon._models.knock_on.uses import kind
from knockon._models.railway.passages import Railway


@dataclass(frozen=True)
class KnockOn:
    dependencies: Dependencies
    events: pl.DataFrame
    """Those of all the study's calls, with the time at which each was usually `ready`."""
    hindrances: pl.DataFrame
    """`event` is the recorded one at which the wait shows, and `held_at` is where the train waited.

    An event has two rows if its train waited first for its stock or a feeder, and then for the track.
    """
    placebo: pl.DataFrame
    """The same under the placebos, without the chains. Each row counts for its `weight`."""
    exposures: pl.DataFrame
    """Per `event` and `kind`, if another train was in the way: `is_real`, `weight`, and the time `lost_s`."""


def attribute(train: pl.DataFrame, test: pl.DataFrame, railway: Railway, rules: Rules) -> KnockOn:
    """The two periods are kept apart, so that nothing of the test days shows in a training day's rows."""
    days = Days.of(train, railway)
    dependencies, encounters = learn_dependencies(days, rules)
    train_events, in_training = _suspects(days, dependencies, encounters, 0)
    draws = days.worlds.draws
    confidence = Confidence.learn(in_training, draws)
    del days, encounters  # They are larger than all that is kept.
    test_events, in_test = _suspects(Days.of(test, railway, draws), dependencies, None, train_events.height)

    events, found = joined([train_events, test_events], [train, test]), pl.concat([in_training, in_test])
    cases = _described(
        confidence.blame(found), events, pl.concat([train["train_number"], test["train_number"]])
    )
    real = cases.filter("is_real").drop("is_real", "weight")
    hindrances = with_origins(real, events, delay_changes(events, real))
    placebo = cases.filter(~pl.col("is_real")).drop("is_real")
    return KnockOn(dependencies, events, hindrances, placebo, _exposures(found))


def _suspects(
    days: Days, dependencies: Dependencies, encounters: Encounters | None, first_event: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """One period's events with their `ready` times, and its suspects numbered from `first_event`."""
    running = days.running(dependencies.readiness)
    found = suspects(days, running, encounters or dependencies.encounters(days, running), dependencies)
    numbers = pl.col("event", "by_event", "booked_on") + first_event
    weight = pl.when(is_real).then(1.0).otherwise(1 / days.worlds.draws)
    events = days.events.with_columns(ready=pl.Series(running.ready, nan_to_null=True))
    return events, found.with_columns(numbers, kind, is_real=is_real, weight=weight)


def _exposures(found: pl.DataFrame) -> pl.DataFrame:
    """The other train was there when this one was usually ready, and not yet clear, whatever came next."""
    loss_s, slack_s = pl.col("loss_s"), pl.col("slack_s")
    lost_s = pl.when(slack_s <= CLEAR_S).then(loss_s).otherwise(loss_s - slack_s).clip(0)
    exposed = found.filter(pl.col("since_s") <= 0, loss_s > slack_s)
    exposed = exposed.unique(["world", "booked_on", "kind"], keep="first", maintain_order=True)
    return exposed.select("kind", "is_real", "weight", event="booked_on", lost_s=lost_s)


def _described(cases: pl.DataFrame, events: pl.DataFrame, train_numbers: pl.Series) -> pl.DataFrame:
    own = events.select(
        "call", "run", "service_date", "line", "is_departure", "planned", "actual", "in_hours"
    )
    place = events.select("station", "neighbour")[cases["event"]]
    other = events.select(by_call="call", by_line="line")[cases["by_event"]]
    found = cases.select(
        *["by_event", "kind", "situation", "delay_s", "confidence", "estimated", "is_real", "weight"],
        event="booked_on",
        held_at="event",
    )
    found = pl.concat([found, own[cases["booked_on"]], place, other], how="horizontal")
    return found.with_columns(
        pl.col("station", "neighbour", "line", "by_line", "situation").cast(pl.String),
        train_number=train_numbers.gather(found["call"]),
        by_train_number=train_numbers.gather(found["by_call"]),
    )
