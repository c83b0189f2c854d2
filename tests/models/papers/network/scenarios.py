"""Scenarios written for tests."""

import numpy as np

from knockon._models.papers.network.scenario import Scenario, solve


def small(**changes):
    return {
        "station": [{"name": "Gd", "tracks": 3, "occupation_min": 4.4}],
        "section": [{"name": "Gd-Wd", "headway_min": 1.7, "running_min": 3.7, "running_variance": 0.7}],
        "class": [{"name": "IC", "per_hour": 2, "route": ["Gd", "Gd-Wd"]}],
    } | changes


def junction(layout, per_hour, **changes):
    return {
        "junction": [{"name": "J", "layout": layout, "occupation_min": 2}],
        "class": [
            {"name": str(n), "per_hour": rate, "route": [f"J:{n}"]} for n, rate in enumerate(per_hour, 1)
        ],
    } | changes


def solved(content, simulate=False):
    return solve(Scenario.model_validate(content), simulate, np.random.default_rng(1))


def column(table, name):
    """By the table's first column."""
    return dict(table.select(table.columns[0], name).rows())
