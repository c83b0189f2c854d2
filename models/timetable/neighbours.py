"""The trains that are planned to use one track shortly before or after each other."""

from collections.abc import Sequence

import polars as pl

NEIGHBOURS = (3, 2, 1, -1, -2)
"""Places in the planned order on a track at which a train can be in the way: 1 is the train before."""
LONGEST_BUFFER_S = 30 * 60
"""Trains further apart meet so rarely that the rate of unpaired conflicts covers them."""


def neighbours(holds: pl.DataFrame, places: Sequence[int] = NEIGHBOURS) -> pl.DataFrame:
    """From planned holds with `track`, `start` and `end`: the positions of a `hold` and an `other` near it.

    `after_start_s` and `after_end_s` run from the two ends of the other's hold to the start of this one.
    """
    in_order = holds.select("track", "start", "end").with_row_index("hold").sort("track", "start", "hold")
    return pl.concat(_at_place(in_order, place) for place in places)


def _at_place(in_order: pl.DataFrame, place: int) -> pl.DataFrame:
    start, end, track = pl.col("start"), pl.col("end"), pl.col("track")
    return (
        in_order.select(
            "hold",
            other=pl.col("hold").shift(place),
            after_start_s=pl.when(track == track.shift(place)).then(start - start.shift(place)),
            after_end_s=start - end.shift(place),
        )
        .filter(pl.col("after_end_s") <= LONGEST_BUFFER_S, pl.col("after_start_s") >= -LONGEST_BUFFER_S)
        .with_columns(pl.col("after_start_s", "after_end_s").cast(pl.Int32))
    )
