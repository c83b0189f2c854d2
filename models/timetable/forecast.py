"""From a plan and the record of its first days to the chances that trains are held up on the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.groups import Rows
from knockon._models.timetable.calibration import calibrate, chances, uncalibrated
from knockon._models.timetable.evidence import Evidence, Known, log_odds
from knockon._models.timetable.plan import Plan
from knockon._models.timetable.rates import SlotRates
from knockon._models.timetable.tally import CONFLICTS, FOLDS, MEETINGS, Tally

Floats = NDArray[np.float64]

# Most pairs had no conflict and have log odds under -6 (1 in 400). To save time, the fit keeps
# every 16th of them at 16 times the weight, provided that at least 1,000 remain.
UNLIKELY_LOG_ODDS, THINNING, FEWEST_KEPT = -6, 16, 1000
PAIRS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Forecast:
    plan: Plan
    first_row: int
    """The first row after the training period."""
    slot: NDArray[np.uint32]
    """Of each row from there on."""
    meetings: pl.DataFrame
    """Those rows' meetings, with their `kind` and the `chance` that the other train is in the way."""
    unpaired: pl.DataFrame
    """Per slot and kind, the chance that some other train is, if none of those is."""

    def by_row(self, kind: str, pair_cost: Floats | None = None) -> tuple[Floats, Floats]:
        """Per row after training: its meetings' chances, or their cost, and the unpaired chance."""
        meetings = self.meetings.filter(kind=kind)
        row, chance = meetings["row"].to_numpy() - self.first_row, meetings["chance"].to_numpy()
        total = paired = np.bincount(row, chance, len(self.slot)).astype(float)
        if pair_cost is not None:
            total = np.bincount(row, chance * pair_cost[meetings["pair"].to_numpy()], len(self.slot)).astype(
                float
            )
        return total, (1 - paired).clip(0) * self.unpaired[kind].to_numpy()[self.slot]


def forecast(
    slots: pl.DataFrame,
    slot: NDArray[np.uint32],
    first_row: int,
    seen: pl.DataFrame,
    tally: Tally,
    kinds: Sequence[str],
) -> Forecast:
    """`slot` is that of each row from `first_row` on, where the training period has ended.

    `seen` has that period's rows, in any order, with the columns that `tally` takes and
    `is_watched`: had it come, the record would show it.
    """
    plan, rates = Plan(slots, tally.pairs.drop("first_row").with_row_index("pair")), SlotRates(slots)
    by_pair = _pair_chances(plan, rates, seen, tally) if tally.coming.height else np.zeros(0)
    row, pair = tally.coming["row"].to_numpy() - first_row, tally.coming["pair"].to_numpy()
    kind, chance = plan.pairs["kind"].gather(pair), by_pair[pair]
    # One train at most is blamed in each way, so these chances add up. They are scaled down if they exceed 1.
    way = row.astype(np.intp) * len(kinds) + kind.to_physical().to_numpy()
    coming = tally.coming.with_columns(kind, chance=chance / np.bincount(way, chance).clip(1)[way])

    checked = rates.counts(seen["slot"].filter(seen["wanted_s"].is_not_null()))
    events = {kind: rates.counts(tally.unforeseen.filter(kind=kind)["slot"]) for kind in kinds}
    unpaired = pl.DataFrame({kind: rates.of(events[kind], checked) for kind in kinds})
    return Forecast(plan, first_row, slot, coming, unpaired)


def _pair_chances(plan: Plan, rates: SlotRates, seen: pl.DataFrame, tally: Tally) -> Floats:
    """Cross-validated: a fold's features come from the other folds, or they would give its conflicts away."""
    evidence = Evidence(plan, rates, seen, tally.record)
    folds = [fold for fold in range(FOLDS) if tally.record[:, fold, MEETINGS].any()]
    by_fold = [_cases(evidence, fold) for fold in folds] if len(folds) > 1 else []

    weights = []
    for _ in range(evidence.situation.max() + 1):
        parts = [np.concatenate(part) for part in zip(*(cases.pop(0) for cases in by_fold), strict=True)]
        weights.append(calibrate(*parts) if parts else None)
    known, by_pair = evidence.given(list(range(FOLDS))), np.zeros(plan.pairs.height)
    coming = np.flatnonzero(np.bincount(tally.coming["pair"].to_numpy()))
    for pairs in np.array_split(coming, len(coming) // PAIRS_AT_ONCE + 1):
        features, situation = known.features(pairs, known.chances(pairs)), evidence.situation[pairs]
        for number in np.unique(situation):
            own = uncalibrated(features.shape[1]) if weights[number] is None else weights[number]
            by_pair[pairs[situation == number]] = chances(own, features[situation == number])
    return by_pair


def _cases(evidence: Evidence, fold: int) -> list[tuple[np.ndarray, ...]]:
    """Per situation: the features, trials and conflicts of the pairs that met in this fold."""
    known, record = (
        evidence.given([other for other in range(FOLDS) if other != fold]),
        evidence.record[:, fold],
    )
    met = np.flatnonzero(record[:, MEETINGS])
    by_laws, situation = known.chances(met), evidence.situation[met]
    return [
        _thinned(known, met[situation == number], by_laws[situation == number], record)
        for number in range(evidence.situation.max() + 1)
    ]


def _thinned(known: Known, pairs: Rows, by_laws: np.ndarray, record: np.ndarray) -> tuple[np.ndarray, ...]:
    trials, events = (record[pairs, column].astype(float) for column in (MEETINGS, CONFLICTS))
    unlikely = np.flatnonzero((log_odds(by_laws[:, 0]) < UNLIKELY_LOG_ODDS) & (events == 0))
    weight = np.ones(len(trials))
    if len(unlikely) > FEWEST_KEPT * THINNING:
        weight[unlikely], weight[unlikely[::THINNING]] = 0, THINNING
    kept = weight > 0
    return known.features(pairs[kept], by_laws[kept]), (trials * weight)[kept], events[kept]
