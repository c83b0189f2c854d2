"""The `learn` stage: estimate from the training days everything that blame, prediction and replay need."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from knockon._models.hindrance.learn.confidence import Confidence
from knockon._models.hindrance.learn.days import Days
from knockon._models.hindrance.learn.dependencies import Dependencies
from knockon._models.hindrance.learn.finding import learn_dependencies
from knockon._models.hindrance.learn.separations import is_real
from knockon._models.hindrance.learn.suspects import CLEAR_S, suspects
from knockon._models.railway.connections import Changing, same_sides
from knockon._models.railway.events import events_of
from knockon._models.railway.uses import kind
from knockon._models.records.calls import Rules


@dataclass(frozen=True)
class Learnt:
    days: list[date]
    run_through: pl.DataFrame
    """The stations that trains pass without a row, from `Topology.run_through`."""
    dependencies: Dependencies
    confidence: Confidence
    placebo: pl.DataFrame
    """The hindrances that the same method finds under the placebos. `weight` is 1 / their number."""
    exposures: pl.DataFrame
    """Per station, hour and kind, how often another train was in the way, in the records and the placebos."""


def learn(
    calls: pl.DataFrame, run_through: pl.DataFrame, rules: Rules, transfer_min: tuple[float, float]
) -> Learnt:
    """Learn the dependencies, and then the confidences, by comparing real suspects with the placebos'."""
    days = Days.with_placebos(calls, events_of(calls, run_through, has_run=True))
    dependencies, encounters = learn_dependencies(days, Changing(*transfer_min, same_sides(calls)), rules)
    found = suspects(days, days.running(dependencies.readiness), encounters, dependencies)
    del encounters
    found = found.with_columns(kind, weight=pl.when(is_real).then(1.0).otherwise(1 / days.worlds.draws))
    confidence = Confidence.learn(found, days.worlds.draws)
    placebo = _with_hour(confidence.blame(found.filter(~is_real)), days).select(
        "station", "hour", "kind", "delay_s", "confidence", "weight"
    )
    its_days = calls["service_date"].unique().sort().to_list()
    return Learnt(its_days, run_through, dependencies, confidence, placebo, _exposures(found, days))


def _with_hour(cases: pl.DataFrame, days: Days) -> pl.DataFrame:
    return cases.with_columns(days.calls["hour"].gather(days.events["call"].gather(cases["booked_on"])))


def _exposures(found: pl.DataFrame, days: Days) -> pl.DataFrame:
    """Count the exposures, and the seconds lost in them, per station, hour and kind.

    A train is exposed if, when it is usually ready, the other train has come into its way and has not yet
    cleared it. The exposure counts whether or not the train then waits.
    """
    loss_s, slack_s = pl.col("loss_s"), pl.col("slack_s")
    lost_s = pl.when(slack_s <= CLEAR_S).then(loss_s).otherwise(loss_s - slack_s).clip(0).cast(pl.Float64)
    exposed = found.filter(pl.col("since_s") <= 0, loss_s > slack_s)
    exposed = _with_hour(exposed.unique(["world", "booked_on", "kind"], keep="first"), days)
    return (
        exposed.with_columns(days.events["station"].gather(exposed["booked_on"]))
        .group_by("station", "hour", "kind", is_real=is_real)
        .agg(exposures=pl.col("weight").sum(), lost_s=lost_s.dot("weight"))
    )
