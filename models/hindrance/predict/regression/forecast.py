"""Calibrating the timetable model on the training days, and forecasting the conflicts of later days."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.hindrance.predict.regression.calibration import calibrate, chances, uncalibrated
from knockon._models.hindrance.predict.regression.evidence import Evidence, log_odds
from knockon._models.hindrance.predict.regression.plan import PlannedPairs, in_batches
from knockon._models.hindrance.predict.regression.rates import SlotRates
from knockon._models.hindrance.predict.regression.tally import CONFLICTS, FOLDS, MEETINGS, Tally, merged

Floats = NDArray[np.float64]

# Most pairs had no conflict and have log odds under -6 (1 in 400). To save time, the fit keeps
# every 16th of them at 16 times the weight, provided that at least 1,000 remain.
UNLIKELY_LOG_ODDS, THINNING, FEWEST_KEPT = -6, 16, 1000


@dataclass(frozen=True)
class Forecast:
    plan: PlannedPairs
    first_row: int
    """The first row after the training period."""
    slot: NDArray[np.uint32]
    """The slot of each row from `first_row` on."""
    meetings: pl.DataFrame
    """Those rows' meetings, with their `kind` and the `chance` that the other train is in the way."""
    unpaired: pl.DataFrame
    """Per slot and kind, the chance that a train outside the planned pairs is in the way."""

    def by_row(self, kind: str, pair_cost: Floats | None = None) -> tuple[Floats, Floats]:
        """Two arrays by row after training: the summed chance of its meetings, and its unpaired chance.

        With `pair_cost`, the first is the expected cost instead. The unpaired chance is multiplied by the
        chance that none of the row's meetings is a conflict.
        """
        meetings = self.meetings.filter(kind=kind)
        row, chance = meetings["row"].to_numpy() - self.first_row, meetings["chance"].to_numpy()
        total = paired = np.bincount(row, chance, len(self.slot)).astype(float)
        if pair_cost is not None:
            total = np.bincount(row, chance * pair_cost[meetings["pair"].to_numpy()], len(self.slot)).astype(
                float
            )
        return total, (1 - paired).clip(0) * self.unpaired[kind].to_numpy()[self.slot]


@dataclass(frozen=True)
class Calibration:
    """All that the regression keeps of the training period."""

    tally: Tally
    weights: dict[str, np.ndarray]
    """The regression's weights, by kind and situation."""


def calibrated(slots: pl.DataFrame, seen: pl.DataFrame, past: Tally) -> Calibration:
    """Fit each situation's weights to the training period.

    `seen` has that period's rows, in any order, with the columns that `tally` takes and `is_watched`, which
    is true where the record would show a conflict. A fold's features come from the other folds, since its
    own conflicts would give the answer away.
    """
    past = past.checked()
    folds = [fold for fold in range(FOLDS) if past.record[:, fold, MEETINGS].any()]
    if len(folds) < 2:
        return Calibration(past, {})
    evidence = Evidence(_plan(slots, past), SlotRates(slots), seen, past.record)
    cases: dict[str, list[tuple[np.ndarray, ...]]] = defaultdict(list)
    for fold in folds:
        for situation, batch in _cases(evidence, fold):
            cases[evidence.situation_names[situation]].append(batch)
    weights = {name: calibrate(*map(np.concatenate, zip(*cases.pop(name), strict=True))) for name in [*cases]}
    return Calibration(past, weights)


def _plan(slots: pl.DataFrame, tally: Tally) -> PlannedPairs:
    return PlannedPairs(slots, tally.pairs.drop("first_row").with_row_index("pair"))


def forecast(
    slots: pl.DataFrame,
    slot: NDArray[np.uint32],
    first_row: int,
    seen: pl.DataFrame,
    calibration: Calibration,
    later: Tally,
    kinds: Sequence[str],
) -> Forecast:
    """The chances of the `later` meetings. `slot` is that of each row from `first_row` on, after training."""
    tally = merged(calibration.tally, later)
    plan, rates, by_pair = _plan(slots, tally), SlotRates(slots), np.zeros(0)
    if tally.coming.height:
        by_pair = _pair_chances(Evidence(plan, rates, seen, tally.record), tally, calibration.weights)
    row, pair = tally.coming["row"].to_numpy() - first_row, tally.coming["pair"].to_numpy()
    kind, chance = plan.pairs["kind"].gather(pair), by_pair[pair]
    # At most one train is blamed per row and kind, so the chances of its meetings are exclusive and add up.
    # They are scaled down if their sum exceeds 1.
    way = row.astype(np.intp) * len(kinds) + kind.to_physical().to_numpy()
    coming = tally.coming.with_columns(kind, chance=chance / np.bincount(way, chance).clip(1)[way])

    checked = rates.counts(seen["slot"].filter(seen["wanted_s"].is_not_null()))
    events = {kind: rates.counts(tally.unforeseen.filter(kind=kind)["slot"]) for kind in kinds}
    unpaired = pl.DataFrame({kind: rates.of(events[kind], checked) for kind in kinds})
    return Forecast(plan, first_row, slot, coming, unpaired)


def _pair_chances(evidence: Evidence, tally: Tally, weights: dict[str, Floats]) -> Floats:
    known, by_pair = evidence.given(list(range(FOLDS))), np.zeros(tally.pairs.height)
    coming = np.flatnonzero(np.bincount(tally.coming["pair"].to_numpy()))
    for pairs in in_batches(coming):
        features, situation = known.features(pairs, known.chances(pairs)), evidence.situation[pairs]
        for number in np.unique(situation):
            own = weights.get(evidence.situation_names[number], uncalibrated(features.shape[1]))
            by_pair[pairs[situation == number]] = chances(own, features[situation == number])
    return by_pair


def _cases(evidence: Evidence, fold: int) -> Iterator[tuple[int, tuple[np.ndarray, ...]]]:
    """The pairs that met in this fold, in batches of one situation: features, trials and conflicts."""
    known, record = (
        evidence.given([other for other in range(FOLDS) if other != fold]),
        evidence.record[:, fold],
    )
    met = np.flatnonzero(record[:, MEETINGS])
    by_laws, situation = known.chances(met), evidence.situation[met]
    for number in np.unique(situation).tolist():
        pairs, own_laws = met[situation == number], by_laws[situation == number]
        weight = _thinned(own_laws[:, 0], record[pairs, CONFLICTS])
        for some in in_batches(np.flatnonzero(weight)):
            trials, events = (record[pairs[some], column].astype(float) for column in (MEETINGS, CONFLICTS))
            yield number, (known.features(pairs[some], own_laws[some]), trials * weight[some], events)


def _thinned(chance: NDArray[np.float32], events: NDArray[np.float32]) -> NDArray[np.int8]:
    """Each pair's weight in the fit: 1, or for the unlikely pairs that are thinned, 0 or `THINNING`."""
    unlikely = np.flatnonzero((log_odds(chance) < UNLIKELY_LOG_ODDS) & (events == 0))
    weight = np.ones(len(chance), np.int8)
    if len(unlikely) > FEWEST_KEPT * THINNING:
        weight[unlikely], weight[unlikely[::THINNING]] = 0, THINNING
    return weight
