"""The trains that are planned to use one track shortly before or after each other."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from knockon._models.stats.groups import Rows, in_order

NEIGHBOURS = (3, 2, 1, -1, -2)
"""Places in the planned order on a track at which a train can be in the way: 1 is the train before."""
LONGEST_BUFFER_S = 30 * 60
"""Trains further apart meet so rarely that the rate of unpaired conflicts covers them."""


def neighbours(holds: pl.DataFrame, places: Sequence[int] = NEIGHBOURS) -> tuple[Rows, Rows]:
    """Pair the planned holds (`track`, `start`, `end`) that are near each other on one track.

    Returns two arrays of positions in `holds`: each hold, and the other hold that may be in its way.
    """
    order = in_order(holds["track"], holds["start"])
    track, start, end = (holds[name].to_numpy()[order] for name in ("track", "start", "end"))
    found = []
    for place in places:
        earlier, later = slice(-abs(place)), slice(abs(place), None)
        own, other = (later, earlier) if place > 0 else (earlier, later)
        is_near = (start[own] - end[other] <= LONGEST_BUFFER_S) & (
            start[other] - start[own] <= LONGEST_BUFFER_S
        )
        near = np.flatnonzero(is_near & (track[own] == track[other]))
        found.append((order[own][near], order[other][near]))
    hold, other_hold = map(np.concatenate, zip(*found, strict=True))
    return hold, other_hold
