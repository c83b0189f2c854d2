"""A connection scenario: policies, limits and offsets compared on common random numbers."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Annotated, get_args

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import Field, PositiveInt

from knockon._models.errors import ModelError
from knockon._models.papers.connection import BASIS
from knockon._models.papers.connection.simulation import processes
from knockon._models.papers.connection.simulation.demand import draw_demand
from knockon._models.papers.connection.simulation.line import Line
from knockon._models.papers.connection.simulation.policies import CAPS, MOMENT_MIN, Policy, PolicyName
from knockon._models.papers.connection.simulation.processes import LinePlan, Result
from knockon._models.papers.connection.theory.histogram import LIMITS_MIN, Limits, Minutes
from knockon._models.stats.options import Replicated, Replications
from knockon._models.stats.replications import estimate

MOST_DEPARTURES = 50_000_000
"""More would take over a few minutes to simulate."""

Replicate = Callable[[LinePlan], list[Result]]


class Scenario(Replicated, Line):
    policy: PolicyName = "czech-cap"
    """The policy under which offsets and start delays are compared."""
    limit_min: Minutes = 5
    """The limit of both caps, where it is not swept."""
    delay_known: bool = False
    """A cap waits only for a feeder that will be in time. Otherwise it may wait out the limit in vain."""
    limits_min: Limits = LIMITS_MIN
    """The limits to compare, for both caps."""
    offsets_min: list[Annotated[float, Field(ge=-1440, le=1440)]] = []
    """Shifts of the connecting train's timetable against the feeders' to compare; positive is later."""
    start_delays_min: list[Minutes] = []
    """Delays with which the train starts, to compare. Without recovery or layover they last."""
    cycles: PositiveInt = 240
    """Cycles per replication. Best a multiple of each feeder's `every`."""
    replications: Replications = 10


def solve(scenario: Scenario, simulate: bool, rng: np.random.Generator) -> dict[str, pl.DataFrame]:
    """This model has no closed form, so it is simulated whether asked or not."""
    _check_size(scenario)
    demands = [draw_demand(scenario, scenario.cycles, rng) for _ in range(scenario.replications)]

    @cache
    def replicate(plan: LinePlan) -> list[Result]:
        return [processes.simulate(scenario, demand, plan) for demand in demands]

    chosen = Policy(scenario.policy, scenario.limit_min, scenario.delay_known)
    tables = {"policies": _policies(replicate, chosen)}
    if scenario.feeder:
        tables |= _limits(replicate, chosen, scenario.limits_min)
    if offsets := sorted(set(scenario.offsets_min)):
        sweep = _sweep(replicate, [LinePlan(chosen, offset) for offset in offsets], LinePlan(chosen))
        tables["offsets"] = sweep.insert_column(0, pl.Series("offset_min", offsets))
        tables["best_offset"] = _best(tables["offsets"], "offset")
    if delays := scenario.start_delays_min:
        rows = [_measures(replicate(LinePlan(chosen, start_delay_min=delay))) for delay in delays]
        tables["start_delays"] = pl.DataFrame(rows).insert_column(0, pl.Series("start_delay_min", delays))
    return {name: table.fill_nan(None) for name, table in tables.items()}


def _check_size(scenario: Scenario) -> None:
    plans = 5 + 2 * len(scenario.limits_min) + len(scenario.offsets_min) + len(scenario.start_delays_min)
    overrun_min = max((f.slack_min + f.walk_min + f.delays.edges_min[-1] for f in scenario.feeder), default=0)
    overrun_min += max(map(abs, scenario.offsets_min), default=0)
    cycles = scenario.cycles + overrun_min / scenario.period_min
    departures = plans * scenario.replications * cycles * (2 * len(scenario.stop) - 2 + len(scenario.feeder))
    if departures > MOST_DEPARTURES:
        raise ModelError(
            f"this would simulate {departures:,.0f} departures, and {MOST_DEPARTURES:,} is the most: "
            "lower cycles or replications, or shorten limits_min or offsets_min"
        )


def _policies(replicate: Replicate, chosen: Policy) -> pl.DataFrame:
    names = get_args(PolicyName)
    table = _sweep(
        replicate, [LinePlan(replace(chosen, name=name)) for name in names], LinePlan(Policy("never"))
    )
    return table.select(
        pl.Series("policy", names),
        pl.Series("limit_min", [chosen.limit_min if name in CAPS else None for name in names], pl.Float64),
        pl.all(),
    )


def _limits(replicate: Replicate, chosen: Policy, limits_min: Sequence[float]) -> dict[str, pl.DataFrame]:
    sweeps, best = [], []
    for name in CAPS:
        plans = [LinePlan(replace(chosen, name=name, limit_min=limit)) for limit in limits_min]
        sweep = _sweep(replicate, plans, plans[0]).insert_column(0, pl.Series("limit_min", limits_min))
        sweeps.append(sweep.select(pl.lit(name).alias("policy"), pl.all()))
        best.append(_best(sweep, "limit").select(pl.lit(name).alias("policy"), pl.all()))
    return {"limits": pl.concat(sweeps), "best_limit": pl.concat(best)}


def _sweep(replicate: Replicate, plans: Sequence[LinePlan], reference: LinePlan) -> pl.DataFrame:
    """Differences are taken within each replication, so that noise common to all plans cancels."""

    def travel_min(plan: LinePlan) -> NDArray[np.float64]:
        return np.array([result.travel_min for result in replicate(plan)])

    travel = np.column_stack([travel_min(plan) for plan in plans])
    gain = estimate((travel_min(reference)[:, None] - travel).round(9))
    excess = estimate(travel - travel[:, [travel.mean(axis=0).argmin()]])
    return pl.DataFrame([_measures(replicate(plan)) for plan in plans]).with_columns(
        gain_min=gain.mean,
        gain_low_min=gain.low,
        gain_high_min=gain.high,
        as_good_as_best=excess.low <= MOMENT_MIN,
        basis=pl.lit(BASIS),
    )


def _measures(results: list[Result]) -> dict[str, float]:
    mean, low, high = (Result(*values.round(9)) for values in estimate(results))
    interval = {"travel_low_min": low.travel_min, "travel_high_min": high.travel_min}
    return {"travel_min": mean.travel_min} | interval | mean._asdict()


def _best(sweep: pl.DataFrame, name: str) -> pl.DataFrame:
    """The best value, the lowest of equals, and the unbroken range around it that cannot be told from it."""
    value, stretch = pl.col(f"{name}_min"), pl.col("as_good_as_best").rle_id()
    return (
        sweep.sort("travel_min", value)
        .head(1)
        .join(sweep.select(value, low=value.min().over(stretch), high=value.max().over(stretch)), on=value)
        .select(
            value.alias(f"best_{name}_min"),
            pl.col("low").alias(f"best_{name}_low_min"),
            pl.col("high").alias(f"best_{name}_high_min"),
            *["travel_min", "missed_share", "gain_min", "gain_low_min", "gain_high_min", "basis"],
        )
    )
