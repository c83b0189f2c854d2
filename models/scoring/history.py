"""History: the one baseline that every railway model has to beat."""

from collections.abc import Sequence

import polars as pl

from knockon._models.stats.shrinkage import PRIOR_CASES, Shrinkage


class History:
    """For each case, its train's record at that place, shrunk to its line's, the place's and everyone's.

    `past` has the training period's cases. Both frames need the columns of the place and the train, `line`
    and `direction`. A case that was not observed is no part of the record.
    """

    def __init__(
        self,
        past: pl.DataFrame,
        cases: pl.DataFrame,
        place: Sequence[str] = ("station",),
        train: str = "train_number",
    ) -> None:
        line = [*place, "line", "direction"]
        self._past, self._shrinkage = past, Shrinkage(past, cases, [place, line, [*line, train]])

    def of(self, observed: str, prior: float = PRIOR_CASES) -> pl.Series:
        values = self._past[observed].cast(pl.Float64).to_numpy()
        return pl.Series("history", self._shrinkage.means(values, prior))
