"""Query results as Polars frames. Apart from `connection`, so that plain SQL need not import Polars."""

from typing import Any

import polars as pl

from knockon._warehouse.connection import Connection


def fetch_frame(db: Connection, query: str, *values: Any) -> pl.DataFrame:
    return pl.DataFrame(db.sql(query, params=list(values) or None).to_arrow_table()).rechunk()
