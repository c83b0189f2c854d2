"""From a plan and the record of its first days to the chances that trains are held up on the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.timetable.calibration import calibrate, chances, uncalibrated
from knockon._models.timetable.evidence import Evidence
from knockon._models.timetable.plan import Plan
from knockon._models.timetable.rates import SlotRates

Floats = NDArray[np.float64]

HELD = ["row", "other_train", "kind"]

FOLDS = 4
"""Stretches of training days for cross-validation: a week each in a month."""
NEAR_S = 60
"""A miss by this much counts for 1/e of a conflict in the record of near misses."""
# Most pairs had no conflict and have log odds under -6 (1 in 400). To save time, the fit keeps
# every 16th of them at 16 times the weight, provided that at least 1,000 remain.
UNLIKELY_LOG_ODDS, THINNING, FEWEST_KEPT = -6, 16, 1000


@dataclass(frozen=True)
class Forecast:
    plan: Plan
    first_row: int
    """The first of the plan's rows after the training period."""
    meetings: pl.DataFrame
    """The plan's meetings from there on, with their `kind` and the `chance` that the other is in the way."""
    unpaired: pl.DataFrame
    """Per slot and kind, the chance that some other train is, if none of those is."""

    def by_row(self, kind: str, meeting_cost: Floats | float = 1) -> tuple[Floats, Floats]:
        """Per row after training: its meetings' chances times their cost, and the unpaired chance."""
        slots = self.plan.rows["slot"].slice(self.first_row)
        row = self.meetings["row"].to_numpy() - self.first_row
        chance = (self.meetings["chance"] * (self.meetings["kind"] == kind)).to_numpy()
        paired, cost = (np.bincount(row, each, len(slots)) for each in (chance, chance * meeting_cost))
        return cost.astype(float), (1 - paired).clip(0) * self.unpaired[kind].gather(slots).to_numpy()


def forecast(plan: Plan, seen: pl.DataFrame, held: pl.DataFrame, kinds: Sequence[str]) -> Forecast:
    """`held` names each `row` that was held up in training, the `other_train` and the `kind`.

    `seen` is the record of all the rows of that period, with their `service_date` and:

        wanted_s        the delay with which the row wanted its way; empty if it did not, or nobody knows
        start_s, end_s  the delays with which it took and freed its own; empty if it never came
        is_watched      had it come, the record would show it
    """
    seen = seen.cast({pl.Int64: pl.Int32}).with_columns(
        fold=_folds(seen), slot=plan.rows["slot"].head(seen.height)
    )
    meetings = plan.meetings.with_columns(plan.pairs["kind"].gather(plan.meetings["pair"]))
    is_past = pl.col("row") < seen.height
    outcomes = _outcomes(plan, meetings.filter(is_past), seen, held)
    delays = seen.filter("is_watched").select("fold", "slot", "wanted_s", "start_s", "end_s")
    rates = SlotRates(plan.slots)
    by_pair = _pair_chances(plan, rates, delays, outcomes) if plan.pairs.height else np.zeros(0)

    coming = meetings.filter(~is_past)
    coming = coming.with_columns(chance=by_pair[coming["pair"].to_numpy()])
    # One train at most is blamed in each way, so these chances add up. They are scaled down if they exceed 1.
    coming = coming.with_columns(chance=pl.col("chance") / pl.col("chance").sum().over("row", "kind").clip(1))

    unforeseen = held.join(outcomes.filter("conflicts"), on=["row", "kind"], how="anti")
    events = {kind: seen["slot"].gather(unforeseen.filter(kind=kind)["row"]) for kind in kinds}
    checked = seen["slot"].filter(seen["wanted_s"].is_not_null())
    unpaired = pl.DataFrame({kind: rates.of(events[kind], checked) for kind in kinds})
    return Forecast(plan, seen.height, coming, unpaired)


def _folds(seen: pl.DataFrame) -> pl.Expr:
    days = seen["service_date"].filter(seen["wanted_s"].is_not_null()).unique().sort()
    day = pl.lit(days).search_sorted(pl.col("service_date")).clip(0, max(days.len() - 1, 0))
    return (day * FOLDS // max(days.len(), 1)).cast(pl.Int8)


def _outcomes(plan: Plan, meetings: pl.DataFrame, seen: pl.DataFrame, held: pl.DataFrame) -> pl.DataFrame:
    """For each meeting that could be checked: whether the other train was in the way, and how nearly."""
    meetings = meetings.filter(pl.max_horizontal("other_row", "end_row") < seen.height)
    too_early_s = pl.col("start_s") - pl.col("after_start_s") - pl.col("wanted_s")
    too_late_s = pl.col("wanted_s") + pl.col("after_end_s") - pl.col("end_s")
    miss_s = pl.when(pl.col("start_s").is_not_null()).then(pl.max_horizontal(too_early_s, too_late_s, 0))
    return (
        meetings.hstack(seen.select("fold", "wanted_s")[meetings["row"]])
        .hstack(plan.pairs.select("after_start_s", "after_end_s")[meetings["pair"]])
        .with_columns(
            seen["start_s"].gather(meetings["other_row"]), seen["end_s"].gather(meetings["end_row"])
        )
        .drop_nulls("wanted_s")
        .join(
            held.select(HELD).unique().with_columns(conflicts=True),
            on=HELD,
            how="left",
            maintain_order="left",
        )
        .select(
            *["row", "pair", "fold", "kind"],
            conflicts=pl.col("conflicts").fill_null(False),
            near_misses=(-miss_s / NEAR_S).exp().fill_null(0),
        )
    )


def _total(records: pl.DataFrame) -> pl.DataFrame:
    return records.drop("fold").group_by("pair").sum().sort("pair")


def _pair_chances(plan: Plan, rates: SlotRates, delays: pl.DataFrame, outcomes: pl.DataFrame) -> Floats:
    """Cross-validated: a fold's features come from the other folds, or they would give its conflicts away."""
    evidence = Evidence(plan, rates)
    situation = evidence.groups["group_situation"].to_numpy()
    records = outcomes.group_by("fold", "pair").agg(
        pl.col("conflicts", "near_misses").sum(), meetings=pl.len()
    )
    folds, met = records["fold"].unique().sort().to_list(), records["pair"].to_numpy()
    cases: dict[int, list[tuple[np.ndarray, ...]]] = {number: [] for number in np.unique(situation)}
    for fold in folds if len(folds) > 1 else []:
        others = pl.col("fold") != fold
        record = _total(records.filter(~others))
        features = evidence.given(delays.filter(others), _total(records.filter(others)), met.max() + 1)
        for number, found in cases.items():
            own = record.filter(situation[record["pair"].to_numpy()] == number)
            found.append(_thinned(features[own["pair"]], own))

    known = evidence.given(delays, _total(records), plan.pairs.height)
    by_pair = np.zeros(known.height)
    for number, found in cases.items():
        parts = [np.concatenate(part) for part in zip(*found, strict=True)]
        weights = calibrate(*parts) if parts else uncalibrated(known.width)
        by_pair[situation == number] = chances(weights, known.filter(situation == number).to_numpy())
    return by_pair


def _thinned(features: pl.DataFrame, record: pl.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    trials, events = (record[name].to_numpy().astype(float) for name in ("meetings", "conflicts"))
    unlikely = np.flatnonzero((features["train"].to_numpy() < UNLIKELY_LOG_ODDS) & (events == 0))
    weight = np.ones(len(trials))
    if len(unlikely) > FEWEST_KEPT * THINNING:
        weight[unlikely], weight[unlikely[::THINNING]] = 0, THINNING
    kept = weight > 0
    return features.filter(kept).to_numpy(), (trials * weight)[kept], events[kept]
