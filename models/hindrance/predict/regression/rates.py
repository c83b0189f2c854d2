"""The rate of an event per slot, shrunk towards the rates of its line, platform and station."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.records.calls import LINE
from knockon._models.stats.groups import group_numbers

PRIOR_EVENTS = 3
"""Added to a group's observed and expected events. A prior in events suits rare and common ones alike."""
# From wide to narrow. Arrivals, departures and starts are kept apart at every level.
LEVELS: tuple[list[str], ...] = ([], ["station"], ["station", "platform"], LINE, [*LINE, "train_number"])


class SlotRates:
    def __init__(self, slots: pl.DataFrame) -> None:
        slots = slots.with_columns(starts=pl.col("previous_station").is_null())
        self.size = slots.height
        self.groups = [group_numbers(slots, ["is_departure", "starts", *keys]) for keys in LEVELS]

    def counts(self, slots: pl.Series) -> NDArray[np.intp]:
        return np.bincount(slots.to_numpy(), minlength=self.size)

    def of(self, seen: NDArray[np.intp], tried: NDArray[np.intp]) -> NDArray[np.float64]:
        """Per slot, the shrunk rate of events per case. `seen` and `tried` are the `counts` of the two."""
        rate = np.full(self.size, seen.sum() / max(tried.sum(), 1))
        for group in self.groups:
            observed, expected = np.bincount(group, seen), np.bincount(group, rate * tried)
            rate *= ((observed + PRIOR_EVENTS) / (expected + PRIOR_EVENTS))[group]
        return rate.clip(0, 1)
