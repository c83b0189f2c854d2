"""The time that a train loses if it is held up, from like hindrances on the training days."""

import numpy as np
import polars as pl

from knockon._models.stats.arrays import Floats
from knockon._models.stats.shrinkage import shrunk_means

PRIOR_HINDRANCES = 10
"""The wider group's mean loss counts as this many hindrances."""
# From wide to narrow.
LEVELS = (["kind"], ["kind", "station"], ["kind", "station", "line"], ["kind", "station", "train_number"])


def mean_losses(slots: pl.DataFrame, held: pl.DataFrame, cases: pl.DataFrame) -> Floats:
    """Seconds for each of the cases. Both they and the hindrances have a `kind` and a `slot`."""
    keys = slots.select("station", "line", "train_number")
    past, cases = (keys[part["slot"]].with_columns(part["kind"]) for part in (held, cases))
    return shrunk_means(past, held["lost_s"].to_numpy().astype(np.float64), cases, LEVELS, PRIOR_HINDRANCES)
