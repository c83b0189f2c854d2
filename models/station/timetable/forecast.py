"""From the training period's records and both periods' timetables to the chances of conflict."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from knockon._models.calls import Rules
from knockon._models.station.records.conflicts import hold, wanted
from knockon._models.station.timetable.calibration import calibrate, chances, uncalibrated
from knockon._models.station.timetable.evidence import Evidence
from knockon._models.station.timetable.plan import Plan, plan_of

FOLDS = 4
"""Stretches of training days for cross-validation: a week each in a month."""
NEAR_S = 60
"""A miss by this much counts for 1/e of a conflict in the record of near misses."""
PRIOR_UNPAIRED = 3
"""Added to a platform's observed and expected unpaired conflicts, so that one or two change little."""
# Most pairs had no conflict and have log odds under -6 (1 in 400). To save time, the fit keeps
# every 16th of them at 16 times the weight, provided that at least 1,000 remain.
UNLIKELY_LOG_ODDS, THINNING, FEWEST_KEPT = -6, 16, 1000


@dataclass(frozen=True)
class Forecast:
    plan: Plan
    meetings: pl.DataFrame
    """The plan's meetings after the training period, each with the `chance` that the other is in the way."""
    arrivals: pl.DataFrame
    """`row` and `p_timetable` of the analysed arrivals at a platform after the training period."""


def forecast(past: pl.DataFrame, timetable: pl.DataFrame, rules: Rules) -> Forecast:
    """`timetable` is all calls as planned. `past` is its first rows as they ran, with their conflicts."""
    is_needed = (pl.int_range(pl.len()) < past.height) | pl.col("analysed")
    plan = plan_of(timetable.with_columns(arrives=pl.col("arrives") & is_needed), rules)
    seen = _as_seen(past, rules)
    visits = plan.visits.filter(pl.col("row") < past.height)
    visits = visits.hstack(seen[visits["row"]]).filter("is_watched")
    meetings = _outcomes(plan, seen)

    by_pair = _pair_chances(plan, visits, meetings) if plan.pairs.height else np.zeros(0)
    coming = plan.meetings.filter(pl.col("row") >= past.height)
    coming = coming.with_columns(chance=by_pair[coming["pair"].to_numpy()])
    # A conflict has one holder, so an arrival's chances add up; they are scaled down if they exceed 1.
    coming = coming.with_columns(chance=pl.col("chance") / pl.col("chance").sum().over("row").clip(1))
    paired = pl.col("chance").fill_null(0).clip(0, 1)
    arrivals = (
        plan.visits.filter(pl.col("row") >= past.height, "arrives")
        .join(coming.group_by("row").agg(pl.col("chance").sum()), on="row", how="left")
        .join(_unpaired_rates(plan, visits, meetings), on="slot")
        .select("row", p_timetable=paired + (1 - paired) * pl.col("p_unpaired"))
    )
    return Forecast(plan, coming, arrivals)


def _as_seen(past: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Each call's fold, conflict and delays. A train moved to another platform does not occupy this one."""
    actual, planned = hold("actual", rules), hold("planned", rules)
    came = pl.col("held_platform") == pl.col("platform")
    days = past["service_date"].filter(past["conflict"].is_not_null()).unique().sort()
    day = pl.lit(days).search_sorted(pl.col("service_date")).clip(0, max(days.len() - 1, 0))
    return past.select(
        "conflict",
        "is_watched",
        fold=(day * FOLDS // max(days.len(), 1)).cast(pl.Int8),
        holder_train=pl.col("train").gather("holder"),
        wanted_s=pl.when(pl.col("conflict").is_not_null()).then(wanted - pl.col("planned_arrival")),
        start_s=pl.when(came).then(actual["start"] - planned["start"]),
        end_s=pl.when(came).then(actual["end"] - planned["end"]),
    ).cast({pl.Int64: pl.Int32})


def _outcomes(plan: Plan, seen: pl.DataFrame) -> pl.DataFrame:
    """For each meeting that could be checked: whether the other train was in the way, and how nearly."""
    meetings = plan.meetings.filter(pl.max_horizontal("row", "other_train") < seen.height)
    too_early_s = pl.col("start_s") - pl.col("after_start_s") - pl.col("wanted_s")
    too_late_s = pl.col("wanted_s") + pl.col("after_end_s") - pl.col("end_s")
    miss_s = pl.when(pl.col("start_s").is_not_null()).then(pl.max_horizontal(too_early_s, too_late_s, 0))
    return (
        meetings.hstack(seen.select("fold", "holder_train", "wanted_s")[meetings["row"]])
        .hstack(seen.select("start_s", "end_s")[meetings["other_train"]])
        .hstack(plan.pairs.select("after_start_s", "after_end_s")[meetings["pair"]])
        .drop_nulls("wanted_s")
        .select(
            *["row", "pair", "fold"],
            conflicts=pl.col("holder_train").eq_missing(pl.col("other_train")),
            near_misses=(-miss_s / NEAR_S).exp().fill_null(0),
        )
    )


def _total(records: pl.DataFrame) -> pl.DataFrame:
    return records.drop("fold").group_by("pair").sum().sort("pair")


def _pair_chances(plan: Plan, visits: pl.DataFrame, meetings: pl.DataFrame) -> np.ndarray:
    """Cross-validated: a fold's features come from the other folds, or they would give its conflicts away."""
    evidence, cases = Evidence(plan), []
    records = meetings.group_by("fold", "pair").agg(
        pl.col("conflicts", "near_misses").sum(), meetings=pl.len()
    )
    folds, met = records["fold"].unique().sort().to_list(), records["pair"].to_numpy()
    for fold in folds if len(folds) > 1 else []:
        others = pl.col("fold") != fold
        record = _total(records.filter(~others))
        features = evidence.given(visits.filter(others), _total(records.filter(others)), met.max() + 1)
        cases.append(_thinned(features[record["pair"]], record))
    known = evidence.given(visits, _total(records), plan.pairs.height).to_numpy()
    if not cases:
        return chances(uncalibrated(known.shape[1]), known)
    return chances(calibrate(*(np.concatenate(part) for part in zip(*cases, strict=True))), known)


def _thinned(features: pl.DataFrame, record: pl.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    trials, events = (record[name].to_numpy().astype(float) for name in ("meetings", "conflicts"))
    unlikely = np.flatnonzero((features["train"].to_numpy() < UNLIKELY_LOG_ODDS) & (events == 0))
    weight = np.ones(len(trials))
    if len(unlikely) > FEWEST_KEPT * THINNING:
        weight[unlikely], weight[unlikely[::THINNING]] = 0, THINNING
    kept = weight > 0
    return features.filter(kept).to_numpy(), (trials * weight)[kept], events[kept]


def _unpaired_rates(plan: Plan, visits: pl.DataFrame, meetings: pl.DataFrame) -> pl.DataFrame:
    """Per slot, its platform's rate of conflicts with trains that were not planned as neighbours."""
    explained = meetings.filter("conflicts")["row"].implode()
    counts = (
        visits.drop_nulls("conflict")
        .with_columns(unpaired=pl.col("conflict") & ~pl.col("row").is_in(explained))
        .group_by("slot")
        .agg(pl.col("unpaired").sum(), arrivals=pl.len())
    )
    unpaired, arrivals, platform = pl.col("unpaired").sum(), pl.col("arrivals").sum(), ["station", "platform"]
    mean = unpaired / arrivals.clip(1)
    ratio = (unpaired.over(platform) + PRIOR_UNPAIRED) / (mean * arrivals.over(platform) + PRIOR_UNPAIRED)
    slots = plan.slots.select("slot", *platform).join(counts, on="slot", how="left")
    return slots.select("slot", p_unpaired=(mean * ratio).clip(0, 1))
