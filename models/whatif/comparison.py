"""Comparing the replays before and after a change.

Each day is compared with itself, and the confidence intervals come from the variation between days.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from knockon._models.papers.connection.options import Options as Transfers
from knockon._models.railway.uses import KINDS
from knockon._models.records.calls import PUNCTUAL_S
from knockon._models.stats.arrays import rows
from knockon._models.stats.intervals import student_factor
from knockon._models.stats.replications import estimate, per_train
from knockon._models.whatif.replay.replay import Result

MODELLED = "modelled, not validated"
DELAYS = ["arrival_delay_min", "knock_on_min"]
PAIR = ["station", "kind", "line", "train_number", "by_line", "by_train_number"]

_TOTALS = [*DELAYS, "conflicts", "missed_connections", "planned_connections", "arrivals"]
_PER_ARRIVAL = {"punctual_share": "punctual", "mean_arrival_delay_min": "arrival_delay_min"}


def measured(result: Result) -> pl.DataFrame:
    """One row per event that adds to a measure. Only arrivals with a recorded time count."""
    arrives = ~pl.col("is_departure") & pl.col("stops") & pl.Series(result.is_recorded)
    delay_s, wait_s = pl.lit(pl.Series(result.delay_s)), pl.lit(pl.Series(result.wait_s))
    return result.plan.events.select(
        *["service_date", "line", "station"],
        arrivals=arrives,
        punctual=arrives & (delay_s < PUNCTUAL_S),
        arrival_delay_min=pl.when(arrives).then(delay_s.clip(0) / 60).otherwise(0.0),
        knock_on_min=wait_s / 60,
        conflicts=(wait_s > 0) & pl.Series(result.kind < KINDS.index("turn")),
    ).filter(pl.col("arrivals") | (pl.col("knock_on_min") > 0))


def holds(result: Result) -> pl.DataFrame:
    """One row per wait: `event`, `by_event`, the pair, and the minutes."""
    event = np.flatnonzero(result.wait_s > 0)
    events, calls = result.plan.events, result.plan.calls.select("line", "direction", "train_number")
    own, call = events.select("service_date", "station", "planned", "is_departure")[event], events["call"]
    return pl.concat(
        [own, calls[call.gather(event)], calls[call.gather(result.cause[event])].rename("by_{}".format)],
        how="horizontal",
    ).with_columns(
        pl.col("station").cast(pl.String),
        event=event,
        by_event=result.cause[event],
        kind=pl.Series(KINDS).gather(result.kind[event]),
        knock_on_min=result.wait_s[event] / 60,
    )


class Measures(NamedTuple):
    events: pl.DataFrame
    holds: pl.DataFrame
    daily: pl.DataFrame

    @classmethod
    def of(cls, result: Result, changing: pl.DataFrame, transfers: Transfers, days: pl.Series) -> Self:
        """Measure one replay. `changing` has its plan's connections, from `replay.connections`."""
        events = measured(result)
        return cls(events, holds(result), _daily(events, result, changing, transfers, days))


def compared(before: Measures, after: Measures) -> dict[str, pl.DataFrame]:
    days = before.daily.height
    lines, stations = (
        paired(before.events, after.events, [key], DELAYS, days) for key in ("line", "station")
    )
    pairs = paired(before.holds, after.holds, PAIR, ["knock_on_min"], days).filter(pl.col("change") != 0)
    return {
        "summary": _summary(before.daily, after.daily),
        "lines": lines,
        "stations": stations,
        "pairs": pairs,
    }


def _daily(
    measures: pl.DataFrame, result: Result, changing: pl.DataFrame, transfers: Transfers, days: pl.Series
) -> pl.DataFrame:
    arrival, event = rows(changing, "arrival"), rows(changing, "event")
    time_to_change_s = changing["transfer_s"].to_numpy() + result.delay_s[event] - result.delay_s[arrival]
    made = pl.DataFrame(
        {
            "service_date": result.plan.events["service_date"].gather(event),
            "planned_connections": result.is_recorded[arrival] & result.is_recorded[event],
            "missed_connections": time_to_change_s < 60 * transfers.walk_min,
        }
    ).filter("planned_connections")
    daily = days.to_frame()
    for part in (measures.drop("line", "station"), made):
        daily = daily.join(
            part.group_by("service_date").sum(), on="service_date", how="left", maintain_order="left"
        )
    return daily.drop("service_date").cast(pl.Float64).fill_null(0)


def _summary(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    def by_day(daily: pl.DataFrame, measure: str) -> np.ndarray:
        if measure in _TOTALS:
            return daily[measure].to_numpy()
        return per_train(daily[_PER_ARRIVAL[measure]].to_numpy(), daily["arrivals"].to_numpy())

    found = []
    for measure in (*_TOTALS[:4], *_PER_ARRIVAL, *_TOTALS[4:]):
        was, now = by_day(before, measure), by_day(after, measure)
        found.append(
            (
                measure,
                *(round(float(value), 6) + 0 for value in (was.mean(), now.mean(), *estimate(now - was))),
            )
        )
    names = ["measure", "before", "after", "change", "change_low", "change_high"]
    return pl.DataFrame(found, names, orient="row").fill_nan(None).with_columns(basis=pl.lit(MODELLED))


def paired(
    before: pl.DataFrame, after: pl.DataFrame, keys: Sequence[str], measures: Sequence[str], days: int
) -> pl.DataFrame:
    """Each key's daily mean measures before and after, with the change and its confidence interval.

    Within each measure, the greatest change comes first. A day without a row counts as 0.
    """
    day = [*keys, "service_date"]
    was, now = (
        frame.group_by(day)
        .agg(pl.col(measures).sum())
        .unpivot(index=day, variable_name="measure", value_name=name)
        for frame, name in ((before, "before"), (after, "after"))
    )
    daily = pl.concat([was, now], how="diagonal").group_by(*day, "measure").sum()
    difference, change = pl.col("after") - pl.col("before"), pl.col("change")
    variance = (pl.col("squares") - days * change**2).clip(0) / max(1, days - 1)
    margin = (variance / days).sqrt() * float(student_factor(days))
    return (
        daily.group_by(*keys, "measure")
        .agg(
            pl.col("before", "after").sum() / days,
            change=difference.sum() / days,
            squares=(difference**2).sum(),
        )
        .with_columns(pl.col(keys).cast(pl.String), change_low=change - margin, change_high=change + margin)
        .drop("squares")
        .with_columns(pl.col(pl.Float64).round(6).fill_nan(None) + 0.0)
        .sort("measure", -change.abs(), *keys)
    )
