"""The simplest predictor that knows the station: each line's past rate of conflicts."""

import polars as pl

from knockon._models.calls import LINE


def mean_rate(past: pl.DataFrame) -> float:
    return float(past["conflict"].sum()) / max(past["conflict"].count(), 1)


def with_history(arrivals: pl.DataFrame, past: pl.DataFrame, prior: float) -> pl.DataFrame:
    """Add `p_history`: the line's rate shrunk to its station's, and that to the source's."""

    def shrunk(parent: pl.Expr) -> pl.Expr:
        return (pl.col("conflict").sum() + prior * parent) / (pl.col("conflict").count() + prior)

    mean = pl.lit(mean_rate(past))
    stations = past.group_by("station").agg(p_station=shrunk(mean))
    lines = past.join(stations, on="station").group_by(LINE).agg(p_line=shrunk(pl.col("p_station").first()))
    return (
        arrivals.join(stations, on="station", how="left", maintain_order="left")
        .join(lines, on=LINE, how="left", maintain_order="left")
        .with_columns(p_history=pl.coalesce("p_line", "p_station", mean))
        .drop("p_line", "p_station")
    )
