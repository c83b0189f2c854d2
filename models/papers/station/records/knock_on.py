"""The delay that arrivals gained with and without a conflict. An association: feeds give no causes."""

import polars as pl

from knockon._models.records.calls import LINE
from knockon._models.stats.intervals import most_common

NOTICEABLE_S = 60
"""The least loss that a whole-minute feed can show."""


def knock_on(arrivals: pl.DataFrame) -> pl.DataFrame:
    """The rows of `results.station_knock_on`, from arrivals with `conflict`, `gain_s` and `holder_line`."""
    sides: dict[str, pl.Expr] = {}
    for side, counted in (("conflict", pl.col("conflict")), ("other", ~pl.col("conflict"))):
        own = pl.when(counted).then("gain_s")
        sides |= {
            f"{side}s": counted.sum(),
            f"{side}_gains": own.count(),
            f"{side}_gain_s": own.mean(),
            f"{side}_late_share": (own >= NOTICEABLE_S).mean(),
        }
    return (
        arrivals.group_by(LINE)
        .agg(**sides)
        .with_columns(extra_gain_s=pl.col("conflict_gain_s") - pl.col("other_gain_s"))
        .join(most_common(arrivals.filter("conflict"), LINE, "holder_line"), on=LINE, how="left")
        .sort(LINE)
    )


def holders(arrivals: pl.DataFrame) -> pl.DataFrame:
    """The rows of `results.station_holders`."""
    keys = [*LINE, "holder_line", "holder_direction"]
    conflicts = arrivals.filter("conflict").group_by(keys)
    return conflicts.agg(conflicts=pl.len(), gain_s=pl.col("gain_s").mean()).sort(keys)
