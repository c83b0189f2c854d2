"""A train's handling time: its planned stop, plus what such stops of its line overrun.

A long planned stop is cut short by a late train, and a short one is overrun. Stops are therefore grouped
by their planned length, in bands that double.
"""

import numpy as np
import polars as pl

from knockon._models.records.calls import LINE
from knockon._models.stats.groups import grouped
from knockon._models.stats.shrinkage import shrunk_means

FIRST_BAND_S = 60
"""Shorter stops form one band, because many timetables are in whole minutes."""
STOP = ["turns", "planned_from_s"]
LEVELS = [STOP, [*STOP, "station"], [*STOP, *LINE]]


def measured_stops(calls: pl.DataFrame) -> pl.DataFrame:
    """The analysed calls with a handling time, each with its band and its overrun."""
    planned = pl.col("planned_handling_s")
    band = pl.when(planned >= FIRST_BAND_S).then(FIRST_BAND_S * 2 ** (planned / FIRST_BAND_S).log(2).floor())
    return (
        calls.select(*LINE, "service_date", "turns", "handling_s", planned)
        .filter(calls["analysed"] & calls["handling_s"].is_not_null())
        .with_columns(
            planned_from_s=band.fill_null(0).cast(pl.Int64), overrun_s=pl.col("handling_s") - planned
        )
    )


def expected_overrun_s(past: pl.DataFrame, stops: pl.DataFrame) -> pl.Series:
    """The line's mean overrun of such a stop, shrunk to its station's and to everyone's."""
    return pl.Series(shrunk_means(past, past["overrun_s"].cast(pl.Float64).to_numpy(), stops, LEVELS))


def estimate_overruns(calls: pl.DataFrame) -> pl.DataFrame:
    """The rows of `params.handling`."""
    stops = measured_stops(calls)
    band, bands = grouped(stops, [*LINE, *STOP])
    planned_s, size = np.bincount(band, stops["planned_handling_s"].to_numpy()), np.bincount(band)
    bands = bands.with_columns(planned_handling_s=planned_s / size, handlings=size)
    return bands.with_columns(
        planned_to_s=(2 * pl.col("planned_from_s")).clip(FIRST_BAND_S),
        overrun_s=expected_overrun_s(stops, bands),
    ).sort(*LINE, *STOP)
