"""History: the one baseline that every railway model has to beat."""

from collections.abc import Sequence

import polars as pl

from knockon._models.stats.shrinkage import PRIOR_CASES, shrunk_means


def history(
    past: pl.DataFrame,
    observed: str,
    cases: pl.DataFrame,
    *,
    place: Sequence[str] = ("station",),
    train: str = "train_number",
    prior: float = PRIOR_CASES,
) -> pl.Series:
    """For each case, its train's record at that place, shrunk to its line's, the place's and everyone's.

    `past` has the training period's cases. Both frames need the columns of the place and the train, `line`
    and `direction`. A case that was not observed is no part of the record.
    """
    line = [*place, "line", "direction"]
    record = past.select(*line, train, observed).drop_nulls(observed)
    values = record[observed].cast(pl.Float64).to_numpy()
    return pl.Series("history", shrunk_means(record, values, cases, [place, line, [*line, train]], prior))
