"""The fitted policy: how readily the dispatchers at each merge let a later train go first.

A pair's *lead* is how much sooner its second train was ready than its first. Dispatchers change the order
when the lead exceeds their *margin*. First come first served is a margin of zero.
"""

import numpy as np
import polars as pl
from scipy.optimize import brentq
from scipy.special import expit

from knockon._models.papers.dispatch.theory.junction import Floats
from knockon._models.stats.shrinkage import Shrinkage

BLUR_S = 60
"""When a train was ready is known to about a minute, so a change grows likelier over about that much lead."""
MARGIN_SPREAD_S = 60
"""Assumed standard deviation of the merges' margins, which keeps a thin merge near the source's."""
PRIOR_PAIRS = 30
"""A wider group's record weighs as much as this many pairs: about two changes of order."""
PRIOR_CHANGES = 10
"""The source's ratio of real to expected changes weighs as much as this many of a merge's."""
GAP_STEP_S = 60

_LINE = ["merge", "line", "direction"]
_LEVELS = [["merge"], ["merge", "track"], _LINE, [*_LINE, "train_number"]]
_later_s = pl.col("delay_s") - pl.col("second_delay_s")


def margins(past: pl.DataFrame) -> pl.DataFrame:
    """Per merge, the margin with which the recorded leads give as many changes as there were."""
    seen = past.select("merge", "changed", lead_s=_later_s - pl.col("gap_s")).drop_nulls()
    overall_s = _margin_s(seen, 0)
    rows = [
        (own["merge"][0], own.height, own["changed"].sum(), _margin_s(own, overall_s))
        for own in seen.partition_by("merge")
    ]
    schema = {"merge": pl.Int64, "pairs": pl.Int64, "changes": pl.Int64, "margin_s": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")


def _margin_s(seen: pl.DataFrame, usual_s: float) -> float:
    """The most probable margin of a logistic curve in the lead, under a normal prior."""
    (leads_s, pairs), changes = np.unique(seen["lead_s"], return_counts=True), seen["changed"].sum()

    def slope(margin_s: float) -> float:
        too_many = expit((leads_s - margin_s) / BLUR_S) @ pairs - changes
        return float(too_many / BLUR_S - (margin_s - usual_s) / MARGIN_SPREAD_S**2)

    furthest_s = (seen.height + 1) * MARGIN_SPREAD_S**2 / BLUR_S
    return float(brentq(slope, usual_s - furthest_s, usual_s + furthest_s))


def fitted_chances(past: pl.DataFrame, cases: pl.DataFrame) -> Floats:
    """The mean of two estimates that err in different ways. Both frames have `margin_s` and `p_fitted`."""
    return (_from_laws(past, cases) + _from_pairs(past, cases)) / 2


def _from_laws(past: pl.DataFrame, cases: pl.DataFrame) -> Floats:
    """The chance under the lines' delay laws, times the merge's ratio of real to expected changes."""
    real, expected = pl.sum("changed"), pl.sum("p_fitted")
    overall = past.select((real + 1) / (expected + 1)).item()
    ratios = past.group_by("merge").agg(ratio=(real + PRIOR_CHANGES * overall) / (expected + PRIOR_CHANGES))
    ratio = pl.col("merge").replace_strict(ratios["merge"], ratios["ratio"], default=overall)
    return cases.select((pl.col("p_fitted") * ratio).clip(0, 1)).to_series().to_numpy()


def _from_pairs(past: pl.DataFrame, cases: pl.DataFrame) -> Floats:
    """How often the first train's recorded pairs would have changed, had they been planned with this gap.

    A pair's two delays are kept together, so this knows that neighbouring trains are late together.
    """
    steps = (cases["gap_s"] / GAP_STEP_S).round().cast(pl.Int64).to_numpy()
    gaps_s, column = np.unique(steps * GAP_STEP_S, return_inverse=True)
    seen = past.with_columns(spare_s=_later_s - pl.col("margin_s")).drop_nulls("spare_s")
    if seen.is_empty():
        return _from_laws(past, cases)
    spare_s = seen["spare_s"].to_numpy()
    trains = Shrinkage(seen, cases, _LEVELS)
    by_gap = [trains.means_by_cell(expit((spare_s - gap_s) / BLUR_S), PRIOR_PAIRS) for gap_s in gaps_s]
    return np.asarray(np.array(by_gap)[column, trains.of_cases])
