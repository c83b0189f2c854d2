"""What the timetable alone tells: which train may be in which other's way, and how close the two are."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from knockon._models.stats.groups import Rows

PAIRS_AT_ONCE = 100_000

follows = pl.col("after_start_s") >= 0


@dataclass(frozen=True)
class PlannedPairs:
    """The timetable reduced to slots and pairs of slots, so that work is not repeated for every day."""

    slots: pl.DataFrame
    """The columns of `slots.SLOT`, and `is_departure` if the train waits to leave and not to arrive."""
    pairs: pl.DataFrame
    """One row per pair, numbered by `pair`: `slot` wants what `other_slot` takes and `end_slot` frees.

    `after_start_s` is the planned time from the taking to the wanting, and `after_end_s` from the freeing to
    the wanting. Each `situation` of a `kind` is calibrated separately.
    """

    def described(self, pairs: pl.DataFrame, columns: Iterable[str] | None = None) -> pl.DataFrame:
        """Some of the pairs with all or these columns of both slots, the other train's as `other_...`."""
        own, others = self.slots, self.slots.rename(lambda name: f"other_{name}")
        if columns is not None:
            own, others = (
                side.select(name for name in columns if name in side.columns) for side in (own, others)
            )
        sides = ((own, "slot"), (others, "other_slot"))
        return pairs.hstack([column.gather(pairs[slot]) for side, slot in sides for column in side])


def in_batches(pairs: Rows) -> list[Rows]:
    return np.array_split(pairs, len(pairs) // PAIRS_AT_ONCE + 1)
