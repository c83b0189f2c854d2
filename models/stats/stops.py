"""How much delay a late train makes up by cutting its stop short."""

import polars as pl

SHORTEST_STOP_S = 60
"""Assumed time to open the doors, let passengers off and on, and leave."""


def spare_stop_s(planned_departure: str, shortest_stop_s: int = SHORTEST_STOP_S) -> pl.Expr:
    return (pl.col(planned_departure) - pl.col("planned_arrival") - shortest_stop_s).clip(0)
