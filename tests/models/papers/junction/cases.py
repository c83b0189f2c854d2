from dataclasses import replace

import numpy as np

from knockon._models.papers.junction.simulation.runs import replicate
from knockon._models.papers.junction.theory.junction import Junction
from knockon._models.stats.replications import estimate


def paper(**changes):
    return replace(Junction("at-grade", (0.2, 0.1, 0.1), (1, 1, 1)), **changes)


def assert_simulation_agrees(junction, mean_trains, wait_min):
    runs = replicate(junction, 20, 50_000, np.random.default_rng(1))
    present = runs.lengths @ np.arange(runs.lengths.shape[2])
    for values, theory in ((present, mean_trains), (np.nan_to_num(runs.wait_min), wait_min)):
        _, low, high = estimate(values, 0.9999)
        assert np.all((low <= theory) & (theory <= high)), (low, theory, high)
