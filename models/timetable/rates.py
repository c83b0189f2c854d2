"""How often something happens to each slot, drawn toward the rate of its line, platform and station."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.calls import LINE
from knockon._models.timetable.slots import distinct

PRIOR_EVENTS = 3
"""Added to a group's observed and expected events. A prior in events suits rare and common ones alike."""
# From wide to narrow. Arrivals, departures and starts are kept apart at every level.
LEVELS: tuple[list[str], ...] = ([], ["station"], ["station", "platform"], LINE, [*LINE, "train_number"])


class SlotRates:
    def __init__(self, slots: pl.DataFrame) -> None:
        slots = slots.with_columns(starts=pl.col("previous_station").is_null())
        self.size = slots.height
        self.groups = [distinct(slots, ["is_departure", "starts", *keys])[1].to_numpy() for keys in LEVELS]

    def of(self, events: pl.Series, cases: pl.Series) -> NDArray[np.float64]:
        """Per slot, events per case. Both are given as the slot of each one on record."""
        seen, tried = (np.bincount(slots.to_numpy(), minlength=self.size) for slots in (events, cases))
        rate = np.full(self.size, len(events) / max(len(cases), 1))
        for group in self.groups:
            observed, expected = np.bincount(group, seen), np.bincount(group, rate * tried)
            rate *= ((observed + PRIOR_EVENTS) / (expected + PRIOR_EVENTS))[group]
        return rate.clip(0, 1)
