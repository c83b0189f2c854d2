"""Converting a plan and its links into the integer arrays that the engines take."""

import numpy as np
import polars as pl

from knockon._models.stats.arrays import Floats, rows
from knockon._models.stats.groups import in_order
from knockon._models.whatif.replay.engines.traffic import FOREVER, NEVER, Conflicts, Traffic, Waits
from knockon._models.whatif.replay.plan import Plan, starts_run

Links = tuple[pl.DataFrame, pl.DataFrame]
"""The frames that `links.conflicts` and `links.waits` return."""


def traffic_of(plan: Plan, earliest: Floats, needed_s: Floats, found: Links, origin: float) -> Traffic:
    def whole(values: Floats) -> np.ndarray:
        return values.clip(NEVER, FOREVER).astype(np.int32)

    def by_event(frame: pl.DataFrame, names: tuple[str, ...]) -> list[np.ndarray]:
        event = rows(frame, "event")
        first, order = np.append(0, np.cumsum(np.bincount(event, minlength=len(earliest)))), in_order(event)
        return [whole(first), *(whole(frame[name].to_numpy()[order]) for name in names[1:])]

    conflicts, waits = found
    waits = waits.with_columns(
        pl.col("latest", "gives_up") + pl.Series(plan.planned[rows(waits, "event")] - origin)
    )
    return Traffic(
        whole(np.append(np.flatnonzero(starts_run(plan.events)), len(earliest))),
        whole(earliest - origin),
        whole(needed_s),
        Conflicts(*by_event(conflicts, Conflicts._fields)),
        Waits(*by_event(waits, Waits._fields)),
    )
