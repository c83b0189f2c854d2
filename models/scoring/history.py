"""History: the one baseline that every railway model has to beat."""

from collections.abc import Sequence

import polars as pl

from knockon._models.stats.shrinkage import PRIOR_CASES, Shrinkage


class History:
    """A baseline that predicts each case by the mean of the same train at the same place in training.

    That mean is shrunk towards the line's, the line's towards the place's, and the place's towards the
    overall mean. `past` has the training period's cases. Both frames need the `place` and `train` columns,
    `line` and `direction`. Past cases without an observed value are ignored.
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
