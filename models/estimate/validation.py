"""The training period's parameters against the test period."""

import numpy as np
import polars as pl

from knockon._models.calls import LINE
from knockon._models.scoring import compare
from knockon._models.stats.delay_laws import DelayLaws, crps_by_interval, interval_of
from knockon._models.study import Study

COVERAGE_LEVELS = (50, 80, 95)
CASE = [*LINE, "service_date"]


def validate(study: Study) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """The rows of `validation.lines`, and the daily scores."""
    handling, arrivals, lateness = _handling(study), _arrivals(study), _lateness(study)
    model = {"model": "line parameters", "metric": "mse", "baseline": "timetable"}
    law = {"question": "arrival delay (s)", "model": "delay laws", "baseline": "pooled law"}
    scores = [
        compare(handling, question="handling time (s)", **model),
        compare(arrivals, question="arrivals per line and day", **model),
        compare(lateness, metric="crps", **law),
    ]
    for level in COVERAGE_LEVELS:
        covered = lateness.with_columns(value=f"covered_{level}", baseline_value=f"baseline_covered_{level}")
        scores.append(compare(covered, metric=f"coverage_{level}", **law))
    quantities = {"handling_s": handling, "arrivals_per_day": arrivals, "lateness_s": lateness}
    means = pl.col("predicted", "baseline", "observed").cast(pl.Float64).mean()
    lines = pl.concat(
        rows.group_by(LINE).agg(means, n=pl.len(), quantity=pl.lit(name)) for name, rows in quantities.items()
    )
    return lines.sort(*LINE, "quantity"), scores


def _handling(study: Study) -> pl.DataFrame:
    """The line's training mean, through and turning trains apart. New lines are left out."""

    def measured(calls: pl.DataFrame) -> pl.DataFrame:
        cases = calls.select(*CASE, "turns", observed="handling_s", baseline="planned_handling_s")
        return cases.filter(calls["analysed"]).drop_nulls("observed")

    key = [*LINE, "turns"]
    learned = measured(study.train).group_by(key).agg(predicted=pl.col("observed").mean())
    return measured(study.test).join(learned, on=key, maintain_order="left")


def _arrivals(study: Study) -> pl.DataFrame:
    """For each day that a line is planned: its training mean on such days, and its planned count."""

    def daily(calls: pl.DataFrame) -> pl.DataFrame:
        planned = calls["analysed"] & calls["planned_arrival"].is_not_null() & ~calls["passes"]
        cases = calls.select(*CASE, "day_type", "arrives").filter(planned)
        return cases.group_by(*CASE, "day_type").agg(observed=pl.col("arrives").sum(), baseline=pl.len())

    key = [*LINE, "day_type"]
    learned = daily(study.train).group_by(key).agg(predicted=pl.col("observed").mean())
    return daily(study.test).join(learned, on=key).sort(CASE)


def _lateness(study: Study) -> pl.DataFrame:
    laws, test = study.train_laws, study.test
    cases = test.select(*CASE, "category", observed=pl.col("arrival_delay_s").clip(0))
    cases = cases.filter(test["analysed"] & test["arrives"] & bool(laws.keys)).drop_nulls("observed")
    interval = interval_of(cases["observed"].to_numpy(), laws.resolution_s)
    crps, own, pooled = crps_by_interval(laws.recorded_cdf, laws.resolution_s), laws.of(cases), interval * 0
    return cases.with_columns(
        predicted=laws.recorded_mean_s[own],
        baseline=laws.recorded_mean_s[pooled],
        value=crps[own, interval],
        baseline_value=crps[pooled, interval],
        **{f"covered_{level}": _covered(laws, own, interval, level) for level in COVERAGE_LEVELS},
        **{f"baseline_covered_{level}": _covered(laws, pooled, interval, level) for level in COVERAGE_LEVELS},
    )


def _covered(laws: DelayLaws, law: np.ndarray, interval: np.ndarray, level: int) -> np.ndarray:
    """Whether an observation lies under a quantile; in part, where the quantile falls within its interval.

    Without that, a line that is on time 70% of the time could never have a coverage of 50%.
    """
    cdf = np.pad(laws.recorded_cdf, ((0, 0), (1, 1)), constant_values=((0, 0), (0, 1)))
    low, high = cdf[law, interval], cdf[law, interval + 1]
    return np.asarray(np.clip((level / 100 - low) / np.maximum(high - low, 1e-12), 0, 1))
