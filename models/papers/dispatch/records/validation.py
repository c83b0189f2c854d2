"""Order changes in the test period, predicted from the training period and the timetable."""

import numpy as np
import polars as pl

from knockon._models.outcome import Outcome
from knockon._models.papers.dispatch.options import Options
from knockon._models.papers.dispatch.records.fitting import Fit, Fitted
from knockon._models.papers.dispatch.records.habits import fitted_chances, margins
from knockon._models.papers.dispatch.records.merges import departures, with_records
from knockon._models.papers.dispatch.records.order_changes import BANDS_S, COLUMNS, FITTED, chances, pairs
from knockon._models.scoring.history import History
from knockon._models.scoring.scorer import compare, unscored
from knockon._models.stats.shrinkage import shrunk_means
from knockon._models.study import Study

LABELS = {"question": "order change", "metric": "brier", "baseline": "training mean by planned gap"}
GAPS_S = 60 * np.array([0, 3, 5, 7, 10, 15, 20, 30, 60])

_changed = pl.when(pl.col("second_left") != pl.col("left")).then(pl.col("second_left") < pl.col("left"))


def no_scores() -> list[pl.DataFrame]:
    return [unscored(model=policy, **LABELS) for policy in COLUMNS]


def recorded_pairs(fit: Fit, options: Options) -> pl.DataFrame:
    """The pairs with a known order on the fit's own days. `merge` is a position in its merges."""
    found = [
        pairs(fitted.trains, options.pair_gap_min).with_columns(
            merge=pl.lit(number, pl.Int64), to_station=pl.lit(fitted.merge.to_station, pl.Categorical)
        )
        for number, fitted in enumerate(fit.merges)
    ]
    return _observed(pl.concat(found)).drop_nulls("changed")


def validate(fit: Fit, study: Study, options: Options, outcome: Outcome) -> None:
    """Add the tables and the scores to the outcome, if any pair of trains allows them."""
    past = recorded_pairs(fit, options)
    if past.is_empty():
        return
    planned = departures(study.railway, study.timetable, [fitted.merge for fitted in fit.merges])
    trains = with_records(planned.with_columns(law=fit.laws.of(planned)), study.test, options.shortest_stop_s)
    watched = pl.concat(pairs(trains.filter(merge=n), options.pair_gap_min) for n in range(len(fit.merges)))
    habits = margins(past)
    past = _predicted(fit, past, habits, options, outcome, [FITTED])
    cases = _predicted(fit, _observed(watched), habits, options, outcome, list(COLUMNS))
    if cases.is_empty() or past.is_empty():
        return
    cases = _with_history(cases, past).with_columns(p_fitted=fitted_chances(past, cases))
    outcome.tables["validation.dispatch_pairs"] = cases.select(
        *["station", "to_station", "service_date", "run_id", "second_run_id", "gap_s", "delay_s", "changed"],
        *[*COLUMNS.values(), "p_history"],
        planned_departure="planned",
        p_train_history="history",
    )
    outcome.tables["validation.dispatch_delays"] = _by_delay(cases)
    for policy, column in COLUMNS.items():
        scored = cases.select(
            "service_date", "history", observed="changed", predicted=column, baseline="p_history"
        )
        outcome.scores.append(compare(scored, model=policy, **LABELS))


def _observed(watched: pl.DataFrame) -> pl.DataFrame:
    """Trains recorded as leaving at the same moment have no order."""

    def band(starts: np.ndarray, column: str) -> pl.Expr:
        number = pl.sum_horizontal(pl.col(column) >= start for start in starts[1:].tolist())
        return pl.when(pl.col(column).is_not_null()).then(number)

    return watched.with_columns(changed=_changed, band=band(BANDS_S, "delay_s"), gap=band(GAPS_S, "gap_s"))


def _predicted(
    fit: Fit,
    watched: pl.DataFrame,
    habits: pl.DataFrame,
    options: Options,
    outcome: Outcome,
    policies: list[str],
) -> pl.DataFrame:
    """A merge without a record of its own takes the mean margin."""
    margin_s = pl.col("merge").replace_strict(
        habits["merge"], habits["margin_s"], default=habits["margin_s"].mean() or 0.0
    )
    found = []
    for own in watched.with_columns(margin_s=margin_s).partition_by("merge"):
        fitted = fit.merges[own["merge"][0]]
        with outcome.isolated(fitted.merge.station):
            found.append(_at_merge(fit, fitted, own, options, policies))
    return pl.concat(found) if found else pl.DataFrame()


def _at_merge(
    fit: Fit, fitted: Fitted, watched: pl.DataFrame, options: Options, policies: list[str]
) -> pl.DataFrame:
    """Each policy's chance of a change, and as `*_given` its chance in the band of delay that occurred."""
    in_band, given = chances(fit, fitted, watched, options)
    occurred = np.arange(watched.height), watched["band"].fill_null(0).to_numpy()
    return watched.with_columns(
        **{COLUMNS[policy]: (in_band * given[policy]).sum(axis=1) for policy in policies},
        **{f"{COLUMNS[policy]}_given": given[policy][occurred] for policy in policies},
        to_station=pl.lit(fitted.merge.to_station, pl.Categorical),
    )


def _with_history(cases: pl.DataFrame, past: pl.DataFrame) -> pl.DataFrame:
    """The first train's own record, and the rates over all merges by planned gap and by gap and delay."""
    changed = past["changed"].to_numpy()
    return cases.with_columns(
        History(past, cases, ["station", "to_station"]).of("changed"),
        p_history=shrunk_means(past, changed, cases, [["gap"]]),
        p_history_given=shrunk_means(past, changed, cases, [["band"], ["gap", "band"]]),
    )


def _by_delay(cases: pl.DataFrame) -> pl.DataFrame:
    keys, changed = ["station", "to_station", "band"], pl.col("changed").cast(pl.Float64)
    seen = cases.drop_nulls(["changed", "band"]).group_by(keys, maintain_order=True)
    starts_min = dict(enumerate((BANDS_S // 60).tolist()))
    table = pl.concat(
        seen.agg(
            policy=pl.lit(policy),
            pairs=pl.len(),
            observed_share=changed.mean(),
            predicted_share=pl.col(f"{column}_given").mean(),
            brier=((pl.col(f"{column}_given") - changed) ** 2).mean(),
        )
        for policy, column in (COLUMNS | {"history": "p_history"}).items()
    )
    return (
        table.sort(keys, maintain_order=True)
        .with_columns(
            delay_from_min=pl.col("band").replace_strict(starts_min),
            delay_to_min=(pl.col("band") + 1).replace_strict(starts_min, default=None),
        )
        .drop("band")
    )
