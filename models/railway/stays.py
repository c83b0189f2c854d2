"""From when until when each train holds its platform."""

from typing import Literal

import polars as pl

from knockon._models.records.calls import Rules

Times = Literal["planned", "actual"]


def stays(calls: pl.DataFrame, turns: pl.DataFrame, times: Times, rules: Rules) -> pl.DataFrame:
    """For each call, the `start` and `end` of its stay at the platform, clearance included, and its `stock`.

    A turn is one stay, which is given on the row of its arrival. The row of its departure is null, unless the
    arrival has no time. `stock` is the call's `train`, or for the departure of a turn the arrival's `train`.
    """
    arrival, departure = calls[f"{times}_arrival"], calls[f"{times}_departure"]
    first, second = turns["call"], turns["next_call"]
    stock = calls["train"].replace(calls["train"].gather(second), calls["train"].gather(first))
    is_timed = arrival.gather(first).is_not_null()
    first, second = first.filter(is_timed), second.filter(is_timed)
    departure = departure.clone().scatter(first, departure.gather(second)).scatter(second, None)
    return pl.select(
        start=pl.coalesce(arrival, departure - rules.stand_in_s),
        end=pl.coalesce(departure, arrival + rules.stand_in_s) + rules.clearance_s,
        stock=stock,
    )
