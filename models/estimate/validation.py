"""The training period's parameters against the test period."""

from statistics import median_low

import numpy as np
import polars as pl

from knockon._models.delays.laws import DelayLaws, crps_by_interval, interval_of
from knockon._models.estimate.handling import expected_overrun_s, measured_stops
from knockon._models.estimate.rates import planned_arrivals, running_share
from knockon._models.records.calls import LINE
from knockon._models.records.turns import turns_by_plan
from knockon._models.scoring.scorer import compare
from knockon._models.study import StudyWithLaws

COVERAGE_LEVELS = (50, 80, 95)
CASE = [*LINE, "service_date"]


def validate(study: StudyWithLaws) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """The rows of `validation.lines`, and the daily scores."""
    handling, arrivals, lateness = _handling(study), _arrivals(study), _lateness(study)
    law = {"question": "arrival delay (s)", "model": "delay laws", "baseline": "pooled law"}
    scores = [
        compare(
            cases.with_columns(predicted=column),
            question=question,
            model=model,
            metric="mse",
            baseline="timetable",
        )
        for question, cases in (("handling time (s)", handling), ("arrivals per line and day", arrivals))
        for model, column in (("line parameters", "predicted"), ("line mean", "line_mean"))
    ]
    scores.append(compare(lateness, metric="crps", **law))
    for level in COVERAGE_LEVELS:
        covered = lateness.with_columns(value=f"covered_{level}", baseline_value=f"baseline_covered_{level}")
        scores.append(compare(covered, metric=f"coverage_{level}", **law))
    quantities = {"handling_s": handling, "arrivals_per_day": arrivals, "lateness_s": lateness}
    means = pl.col("predicted", "baseline", "observed").cast(pl.Float64).mean()
    lines = pl.concat(
        rows.group_by(LINE).agg(means, n=pl.len(), quantity=pl.lit(name)) for name, rows in quantities.items()
    )
    return lines.sort(*LINE, "quantity"), scores


def _handling(study: StudyWithLaws) -> pl.DataFrame:
    """The planned stop plus its overrun, and the line's plain mean. New lines are left out."""
    past, key = measured_stops(study.train), [*LINE, "turns"]
    means = past.group_by(key).agg(line_mean=pl.col("handling_s").mean())
    stops = measured_stops(study.test.filter(_turned_as_planned(study))).join(
        means, on=key, maintain_order="left"
    )
    return stops.with_columns(
        predicted=(pl.col("planned_handling_s") + expected_overrun_s(past, stops)).clip(0),
        baseline="planned_handling_s",
        observed="handling_s",
    )


def _turned_as_planned(study: StudyWithLaws) -> pl.Series:
    """False for a train that left again as another than the planned one, which no timetable tells."""
    test, turns = study.test, turns_by_plan(study.timetable, study.rules.longest_turn_s)
    turn_s = test["planned_departure"][turns["next_call"]] - test["planned_arrival"][turns["call"]]
    planned_s = test["train"].replace_strict(test["train"][turns["call"]], turn_s, default=None)
    return ~test["turns"] | test["planned_handling_s"].eq_missing(planned_s)


def _arrivals(study: StudyWithLaws) -> pl.DataFrame:
    """Per line and day, its planned arrivals times the share that runs, and its plain mean on such days."""
    past, key = planned_arrivals(study.train), [*LINE, "day_type"]
    means = past.group_by(key).agg(line_mean=pl.col("arrived").mean())
    days = planned_arrivals(study.test).join(means, on=key, maintain_order="left")
    return days.with_columns(
        predicted=pl.col("planned") * running_share(past, days), baseline="planned", observed="arrived"
    )


def _lateness(study: StudyWithLaws) -> pl.DataFrame:
    middle = median_low(study.test_days or study.train_days)
    laws, test = study.train_laws.aged(middle), study.test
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
