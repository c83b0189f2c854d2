"""Group means that borrow from a wider group where they rest on few cases."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import sparse

from knockon._models.stats.groups import group_numbers, grouped

Floats = NDArray[np.float64]

PRIOR_CASES = 10
"""The wider group's mean counts as this many cases, so a daily train's record prevails in two weeks."""


class Shrinkage:
    """`levels` lists groupings from wide to narrow, as in `[["station"], ["station", "line"]]`.

    From the overall mean on, each level gives (its group's total + prior * the mean so far) / (its count +
    prior). A group without a past thus keeps the wider mean. An empty key is a group like any other.
    The work is done per cell: the rows that agree at every level.
    """

    def __init__(self, past: pl.DataFrame, cases: pl.DataFrame, levels: Sequence[Sequence[str]]) -> None:
        keys = list(dict.fromkeys(name for level in levels for name in level))
        cell, cells = grouped(pl.concat([cases.select(keys), past.select(keys)]), keys)
        self.of_cases, self._of_past = np.split(cell, [cases.height])
        self._groups, self._cells = [group_numbers(cells, level) for level in levels], cells.height

    def means(self, values: NDArray[Any], prior: float = PRIOR_CASES) -> Floats:
        """Each case's expected value. `values` has a number, or a row of them, per row of the past."""
        return self.means_by_cell(values, prior)[self.of_cases]

    def means_by_cell(self, values: NDArray[Any], prior: float = PRIOR_CASES) -> Floats:
        """A case's row is its `of_cases`. A single number may be NaN, and is then no part of the record."""
        if values.ndim > 1:
            totals = np.column_stack([self._summed(column) for column in values.T])
            return self._shrunk(totals, self._summed(None), prior)
        is_known = ~np.isnan(values)
        return self._shrunk(
            self._summed(np.where(is_known, values, 0))[:, None], self._summed(is_known), prior
        )[:, 0]

    def shares_below(self, values: NDArray[Any], limits: Floats) -> Floats:
        """As `means_by_cell` of `values[:, None] < limits`, which would be large. The limits rise."""
        size = len(limits) + 1
        bins = self._of_past * size + np.searchsorted(limits, values, side="right")
        below = np.bincount(bins, minlength=self._cells * size).reshape(-1, size).cumsum(axis=1, dtype=float)
        return self._shrunk(below[:, :-1], below[:, -1], PRIOR_CASES)

    def _summed(self, values: NDArray[Any] | None) -> Floats:
        return np.bincount(self._of_past, values, self._cells).astype(float)

    def _shrunk(self, totals: Floats, counts: Floats, prior: float) -> Floats:
        wanted = int(self.of_cases.max(initial=-1)) + 1  # The cases' cells come first.
        means = np.tile(totals.sum(axis=0) / max(1, counts.sum()), (wanted, 1))
        for group in self._groups:
            members = sparse.csr_array(
                (np.ones(len(group)), (group, np.arange(len(group)))), (len(group),) * 2
            )
            members = members[: group[:wanted].max(initial=-1) + 1]
            means *= prior
            means += (members @ totals)[group[:wanted]]
            means /= prior + (members @ counts)[group[:wanted], None]
        return means


def shrunk_means(
    past: pl.DataFrame,
    values: NDArray[Any],
    cases: pl.DataFrame,
    levels: Sequence[Sequence[str]],
    prior: float = PRIOR_CASES,
) -> Floats:
    return Shrinkage(past, cases, levels).means(values, prior)
