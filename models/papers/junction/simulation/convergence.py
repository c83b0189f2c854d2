"""The paper's convergence study: how the runs scatter (Tables 1 and 2) and how long they take (Table 3).

The paper's deviations are those of runs with the stated number of trains on the busiest approach
alone, so the trains are counted that way here.
"""

import time
from dataclasses import replace
from itertools import product

import numpy as np
import polars as pl

from knockon._models.papers.junction.simulation.runs import replicate
from knockon._models.papers.junction.theory.junction import APPROACHES, LAYOUTS, Junction

SCATTER_SIZES = ((5, 10), (10, 10), (100, 100), (100, 1_000), (100, 10_000), (100, 100_000))
TIMED_RUNS = (5, 10, 50, 100)
TIMED_TRAINS = (10, 50, 100, 500, 1_000, 5_000, 10_000, 100_000)
LENGTHS = 5


def scatter(junction: Junction, rng: np.random.Generator) -> pl.DataFrame:
    """The standard deviation, between runs, of the share of the time with 0 to 4 trains present."""
    rows = []
    for layout, (runs, trains) in product(LAYOUTS, SCATTER_SIZES):
        lengths = replicate(replace(junction, layout=layout), runs, _in_all(junction, trains), rng).lengths
        for name, deviations in zip(APPROACHES, lengths.std(axis=0, ddof=1).tolist(), strict=True):
            padded = deviations + [0] * LENGTHS
            rows.append(
                {"layout": layout, "runs": runs, "trains": trains, "approach": name}
                | {f"sd_{length}": padded[length] or None for length in range(LENGTHS)}
            )
    return pl.DataFrame(rows)


def running_times(junction: Junction, rng: np.random.Generator) -> pl.DataFrame:
    replicate(junction, 1, 10, rng)  # Loads the kernel.
    rows = []
    for runs, trains in product(TIMED_RUNS, TIMED_TRAINS):
        start = time.perf_counter()
        replicate(junction, runs, _in_all(junction, trains), rng)
        rows.append({"runs": runs, "trains": trains, "running_s": time.perf_counter() - start})
    return pl.DataFrame(rows)


def _in_all(junction: Junction, on_busiest: int) -> int:
    return round(on_busiest * sum(junction.per_min) / max(junction.per_min))
