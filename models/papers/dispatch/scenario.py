"""`kind = "dispatch"`: one junction or a chain of them, with its trains and any rules to compare."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl
from pydantic import Field, model_validator

from knockon._models.errors import ModelError
from knockon._models.papers.dispatch.layout import DecisionPoint, Train, Type
from knockon._models.papers.dispatch.published import ANY, Published, SmdRule
from knockon._models.papers.dispatch.simulation.comparison import ALL, compare_policies
from knockon._models.papers.dispatch.simulation.processes import Run, Visit
from knockon._models.papers.dispatch.simulation.tad import TadRule
from knockon._models.papers.dispatch.theory.arrivals import HeadwayPoisson
from knockon._models.papers.dispatch.theory.heuristics import MODELLED, cost_table
from knockon._models.papers.dispatch.theory.junction import Junction, Signalling, TrainType
from knockon._models.papers.dispatch.theory.process import build
from knockon._models.papers.dispatch.theory.rules import READABLE, rule_table
from knockon._models.papers.dispatch.theory.solving import (
    Solution,
    cost_per_min,
    linear_program,
    value_iteration,
)
from knockon._models.stats.options import Replicated

MOST_PROGRAM_STATES = 1000
MOST_PASSAGES = 2_000_000


class Scenario(Replicated, Signalling):
    type: list[Type] = Field(min_length=1)
    """The train types."""
    point: list[DecisionPoint] = Field(min_length=1)
    """The junctions, in the order in which trains pass them."""
    train: list[Train] = Field(min_length=1)
    """The trains of an hour. The decision model takes its rates from them."""
    tad: list[TadRule] = []
    """TAD rules to simulate, usually as `tad_file`."""
    smd: list[SmdRule] = []
    """An SMD table to compare ours with, usually as `smd_file`."""
    supplement: float = Field(0.05, ge=0, le=1)
    """Share by which planned running times exceed the unhindered ones."""
    hours: int = Field(8, ge=1, le=24)
    """Hours of timetable in one replication, which starts with an empty line."""

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        types, points = [kind.name for kind in self.type], [point.name for point in self.point]
        for key, names in (("type", types), ("point", points)):
            if twice := [name for name, count in Counter(names).items() if count > 1]:
                raise ValueError(f"{key}: the name {twice[0]} is used twice")
        if ALL in types:
            raise ValueError(f"type: the name {ALL} stands for all types together")
        for number, train in enumerate(self.train, start=1):
            _require(f"train[{number}].type", [train.type], types)
            _require(f"train[{number}].route", train.route, points)
            if list(train.route) != [name for name in points if name in train.route]:
                raise ValueError(f"train[{number}].route: the points must come in the order of [[point]]")
        if unused := [name for name in points if not self._names_at(name)]:
            raise ValueError(f"point: no train's route has {unused[0]}")
        for number, rule in enumerate(self.tad, start=1):
            _require(f"tad[{number}].point", [rule.point], points)
            _require(f"tad[{number}].train", [rule.train], self._names_at(rule.point))
            _require(f"tad[{number}].order", rule.order, self._names_at(rule.point))
        for number, row in enumerate(self.smd, start=1):
            _require(f"smd[{number}].point", [row.point], points)
            for track, listed in enumerate(row.tracks, start=1):
                _require(f"smd[{number}].track_{track}", listed, [*self._names_at(row.point, track), ANY])
        return self

    def _names_at(self, point: str, track: int | None = None) -> list[str]:
        trains = [t for t in self.train if point in t.route and track in (None, t.route[point])]
        return sorted({name for train in trains for name in train.names})

    @cached_property
    def types(self) -> dict[str, Type]:
        return {kind.name: kind for kind in self.type}

    @cached_property
    def junctions(self) -> dict[str, Junction]:
        return {point.name: self._junction(point) for point in self.point}

    def _junction(self, point: DecisionPoint) -> Junction:
        trains = [train for train in self.train if point.name in train.route]
        count = max(train.route[point.name] for train in trains)
        tracks: list[dict[TrainType, float]] = [{} for _ in range(count)]
        for train in trains:
            rates, kind = tracks[train.route[point.name] - 1], self.types[train.type].kind
            rates[kind] = rates.get(kind, 0) + train.rate
        return Junction(point.name, point.length_km, tuple(tracks), self)


def _require(key: str, names: Iterable[str], known: list[str]) -> None:
    if unknown := [name for name in names if name not in known]:
        raise ValueError(f"{key}: {unknown[0]} is not among {', '.join(known)}")


def solve(scenario: Scenario, simulate: bool, rng: np.random.Generator) -> dict[str, pl.DataFrame]:
    if simulate:
        _check_simulation(scenario)
    solutions = {name: value_iteration(build(junction)) for name, junction in scenario.junctions.items()}
    trains = [(train, scenario.types[train.type].kind) for train in scenario.train]
    published = {
        name: Published(rules, solution, trains)
        for name, solution in solutions.items()
        if (rules := [rule for rule in scenario.smd if rule.point == name])
    }
    others = {name: {"published SMD table": table.policy} for name, table in published.items()}
    tables = {"rules": _by_point({name: rule_table(s).select(READABLE) for name, s in solutions.items()})}
    if published:
        tables["published_rules"] = _by_point({name: table.by_rule() for name, table in published.items()})
        tables["agreement"] = _agreement(published)
    tables["points"] = _by_point({name: _summary(solution) for name, solution in solutions.items()})
    tables["costs"] = _by_point({name: cost_table(s, others.get(name, {})) for name, s in solutions.items()})
    if simulate:
        replications = (draw_runs(scenario, rng) for _ in range(scenario.replications))
        tables["policies"] = compare_policies(list(solutions.values()), scenario.tad, replications)
    return tables


def _check_simulation(scenario: Scenario) -> None:
    for name, junction in scenario.junctions.items():
        if junction.per_hour * scenario.headway_min >= 60:
            raise ModelError(
                f"{name} cannot pass {junction.per_hour:.3g} trains an hour at a headway_min of "
                f"{scenario.headway_min:g}: simulated delays would grow without end"
            )
    per_hour = sum(junction.per_hour for junction in scenario.junctions.values())
    if (passages := per_hour * scenario.hours * scenario.replications) > MOST_PASSAGES:
        raise ModelError(
            f"each policy would dispatch {passages:,.0f} trains, and at most {MOST_PASSAGES:,} are "
            "simulated. Lower hours or replications."
        )


def _by_point(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(table.select(pl.lit(name).alias("point"), pl.all()) for name, table in tables.items())


def _agreement(published: Mapping[str, Published]) -> pl.DataFrame:
    points = _by_point({name: table.agreement() for name, table in published.items()})
    overall = points.group_by("policy", maintain_order=True).agg(pl.col("agreeing", "situations").sum())
    share = pl.when(pl.col("situations") > 0).then(pl.col("agreeing") / pl.col("situations"))
    return pl.concat([points, _by_point({ALL: overall})]).select(
        "point", "policy", "situations", agreement_share=share
    )


def _summary(solution: Solution) -> pl.DataFrame:
    process = solution.process
    is_small = process.states.count <= MOST_PROGRAM_STATES
    costs = {
        "cost": solution.cost_per_min,
        "linear_program": linear_program(process) if is_small else np.nan,
        **{name: cost_per_min(process, solution.policy, cost) for name, cost in process.costs.items()},
    }
    row = {
        "per_hour": process.states.junction.per_hour,
        "states": process.states.count,
        **{f"{name}_min_per_hour": round(60 * cost, 6) for name, cost in costs.items()},
        "basis": MODELLED,
    }
    return pl.DataFrame([row]).fill_nan(None)


def draw_runs(scenario: Scenario, rng: np.random.Generator) -> list[Run]:
    """The trains of one replication, with their delays."""
    runs = []
    for train in scenario.train:
        kind, law = scenario.types[train.type].kind, train.delay or scenario.types[train.type].delay
        if train.per_hour:
            arrivals = HeadwayPoisson(train.per_hour / 60, scenario.headway_min)
            starts = arrivals.sample(60 * scenario.hours, rng)
        else:
            starts = np.add.outer(60.0 * np.arange(scenario.hours), train.minutes).ravel()
        delays = law.sample_min(len(starts), rng) if law else np.zeros(len(starts))
        for planned_min, delay_min in zip(starts.tolist(), delays.tolist(), strict=True):
            visits = []
            for point, track in train.route.items():
                planned_min += train.extra_min.get(point, 0)
                visits.append(Visit(point, track - 1, planned_min))
                planned_min += scenario.junctions[point].running_min(kind) * (1 + scenario.supplement)
            runs.append(Run(train.names, kind, visits, planned_min, delay_min))
    return runs
