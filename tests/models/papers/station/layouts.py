"""Stations written for tests."""

from knockon._flows.scenarios.solve import load
from knockon._models.papers.station.scenario import Scenario


def line(name, route, per_hour=6, handling_min=5, **more):
    return {"name": name, "route": route.split(), "per_hour": per_hour, "handling_min": handling_min} | more


def station(*lines, **more):
    return Scenario.model_validate({"line": lines} | more)


def example(name):
    return load(name)[1]


def changed(scenario, changes):
    """The scenario with new values for the lines of the given numbers, which count from 1."""
    lines = [old.model_copy(update=changes.get(n, {})) for n, old in enumerate(scenario.lines, 1)]
    return scenario.model_copy(update={"lines": lines})
