"""The time that a train is expected to lose if it is held up, from similar hindrances in training."""

import numpy as np
import polars as pl

from knockon._models.stats.arrays import Floats
from knockon._models.stats.shrinkage import shrunk_means

PRIOR_HINDRANCES = 10
"""A group's mean loss is shrunk towards the wider group's, which weighs as much as this many hindrances."""
# From wide to narrow.
LEVELS = (["kind"], ["kind", "station"], ["kind", "station", "line"], ["kind", "station", "train_number"])


def mean_losses(slots: pl.DataFrame, held: pl.DataFrame, cases: pl.DataFrame) -> Floats:
    """The expected loss in seconds for each of `cases`. Both `cases` and `held` need `kind` and `slot`."""
    keys = slots.select("station", "line", "train_number")
    past, cases = (keys[part["slot"]].with_columns(part["kind"]) for part in (held, cases))
    return shrunk_means(past, held["lost_s"].to_numpy().astype(np.float64), cases, LEVELS, PRIOR_HINDRANCES)
