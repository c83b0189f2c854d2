"""Summaries per group. Trains on one day are not independent, so an interval counts each day once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

from knockon._models.stats.groups import grouped, in_order

Numbers = NDArray[Any]

FEWEST_EQUAL_DAYS = 1.5  # With fewer, one day outweighs all the others, and Student's factor is astronomical.


def student_factor(count: ArrayLike, level: float = 0.95) -> NDArray[np.float64]:
    """Standard errors from a mean of `count` observations to either end of its interval. NaN below two."""
    return np.asarray(stdtrit(np.asarray(count, float) - 1, (1 + level) / 2))


def variation(values: pl.Expr) -> pl.Expr:
    """The coefficient of variation. It is empty where the mean is zero."""
    return pl.when(values.mean() > 0).then(values.std() / values.mean())


def most_common(calls: pl.DataFrame, keys: list[str], column: str) -> pl.DataFrame:
    """A column's most frequent value per key; of equally frequent ones the first in the alphabet."""
    group, values = grouped(calls.select(*keys, column).drop_nulls(column), [*keys, column])
    return values[in_order(-np.bincount(group), values[column])].unique(keys, keep="first")


def ratio_interval(daily: pl.DataFrame, keys: Sequence[str], name: str, unit: str = "") -> pl.DataFrame:
    """Sum of `total` over sum of `count`, from one row per key and day, with its 95% interval."""
    total, count = (daily[column].cast(pl.Float64).to_numpy() for column in ("total", "count"))
    group, groups = grouped(daily, keys)
    counts = np.bincount(group, count)
    means = np.bincount(group, total) / counts
    squares = np.bincount(group, (total - means[group] * count) ** 2)
    return groups.hstack(with_margins(means, squares, np.bincount(group), counts, name, unit))


def with_margins(
    means: Numbers, squares: Numbers, days: Numbers, counts: Numbers, name: str, unit: str = ""
) -> pl.DataFrame:
    """The means and the ends of their intervals, given the sums of their days' squared residuals."""
    sizes, size = np.unique(days, return_inverse=True)
    margin = np.sqrt(squares * days / np.maximum(days - 1, 1)) / counts * student_factor(sizes)[size]
    columns = {name + unit: means, f"{name}_low{unit}": means - margin, f"{name}_high{unit}": means + margin}
    return pl.DataFrame(columns, nan_to_null=True)


def mean_interval(
    calls: pl.DataFrame, keys: Sequence[str], value: pl.Expr, name: str, unit: str = ""
) -> pl.DataFrame:
    """The mean of a value per key, with its 95% interval."""
    values = calls.select(*keys, "service_date", value=value.cast(pl.Float64)).drop_nulls("value")
    day, days = grouped(values, [*keys, "service_date"])
    daily = days.with_columns(total=np.bincount(day, values["value"].to_numpy()), count=np.bincount(day))
    return ratio_interval(daily, keys, name, unit)


def ratio_of_days(totals: ArrayLike, weights: ArrayLike, skewness: float = 0) -> tuple[float, float, float]:
    """Sum of `totals` over sum of `weights`, one of each per day, and the ends of its 95% interval.

    The standard error comes from leaving out each day in turn. Days of unequal weight count as fewer days.
    The upper end is raised by the first term of Edgeworth's series, as for days of this `skewness`.
    What the days do not determine is NaN.
    """
    total, weight = np.asarray(totals, float), np.asarray(weights, float)
    if total.size and np.array_equal(total, weight):
        return 1.0, 1.0, 1.0
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = total.sum() / weight.sum()
        if total.size < 2:
            margin = allowance = np.nan
        else:
            error = np.sqrt((total.size - 1) * np.var((total.sum() - total) / (weight.sum() - weight)))
            days = np.abs(weight).sum() ** 2 / (weight**2).sum()
            student = student_factor(days if days >= FEWEST_EQUAL_DAYS else np.nan)
            margin = error * student
            allowance = error * skewness * (2 * student**2 + 1) / (6 * np.sqrt(days))
        found = np.array([ratio, ratio - margin, ratio + margin + allowance])
    middle, low, high = np.where(np.isfinite(found), found, np.nan).tolist()
    return middle, low, high
