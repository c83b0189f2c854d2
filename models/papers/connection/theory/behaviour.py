"""How trains wait today: with some chance they are held for a feeder that needs no more than some limit.

A connection is also made when the train leaves late anyway. Departures with no late feeder show how
often that happens, and only the connections made on top of that count as holds.
"""

import numpy as np
import polars as pl

from knockon._models.delays.tails import Floats
from knockon._models.papers.connection.theory.grid import GRID_S, MIDDLES_S, interpolated
from knockon._models.stats.groups import grouped
from knockon._models.stats.shrinkage import Shrinkage, shrunk_means

LIMITS_S = 60.0 * np.array([1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30])
"""The limits that a fit can find."""

_TRAINS = [["starts"], ["starts", "station"], ["starts", "station", "line", "direction"]]
_PAIRS = [["station"], ["station", "line", "direction", "feeder_line", "feeder_direction"]]

_needed, _ready, _delay = pl.col("needed_s"), pl.col("ready_s"), pl.col("delay_s")
is_first_feeder = pl.col("departure").ne_missing(pl.col("departure").shift())


class Behaviour:
    def __init__(self, past: pl.DataFrame) -> None:
        """`past` has the planned and the actual columns of `Transfers`, in order of departure."""
        is_known, at_risk = _ready.is_not_null() & _delay.is_not_null(), (_needed > _ready).fill_null(False)
        departure = past["departure"].rle_id().to_numpy()
        has_risk = np.bincount(departure, past.select(at_risk).to_series().to_numpy())[departure] > 0
        unhindered = past.select(*_TRAINS[-1], "ready_s", "delay_s").filter(
            past.select(is_known & is_first_feeder & pl.Series(~has_risk)).to_series()
        )
        risks = past.filter(is_known, at_risk, ~pl.col("does_not_wait"), _needed <= LIMITS_S[-1])
        self.risks = _with_late_anyway(risks, unhindered)

    def of(self, cases: pl.DataFrame) -> tuple[Floats, Floats]:
        """Each case's limit in seconds and chance of a hold, by least squares on the connections at risk."""
        columns = [*_PAIRS[-1], "does_not_wait"]
        pair, pairs = grouped(cases, columns)
        needs_hold = 1 - self.risks["late_anyway"].to_numpy()[:, None]
        extra_made = self.risks["made"].to_numpy()[:, None] - (1 - needs_hold)
        within = self.risks["needed_s"].to_numpy()[:, None] <= LIMITS_S
        products = np.hstack([within * extra_made, within * needs_hold]) * needs_hold
        evidence, weight = np.hsplit(shrunk_means(self.risks, products, pairs, _PAIRS), 2)
        shares = np.clip(evidence / np.maximum(weight, 1e-9), 0, 1)
        best = (shares * (2 * evidence - shares * weight)).argmax(axis=1)
        share = shares[np.arange(len(best)), best] * ~pairs["does_not_wait"].to_numpy()
        return np.where(share > 0, LIMITS_S[best], 0)[pair], share[pair]

    def held_s(self) -> pl.DataFrame:
        """The delay of each past departure that is put down to holds, all of which end in a transfer."""
        limit_s, share = self.of(self.risks)
        late_anyway = self.risks["late_anyway"].to_numpy()
        was_held = share / np.maximum(late_anyway + (1 - late_anyway) * share, 1e-9)
        return (
            self.risks.with_columns(held_s=pl.col("hold_s") * pl.Series(was_held))
            .filter("made", _needed <= pl.Series(limit_s))
            .group_by("departure")
            .agg(pl.col("held_s").max())
        )


def _with_late_anyway(risks: pl.DataFrame, unhindered: pl.DataFrame) -> pl.DataFrame:
    """Add the chance that the train is late enough without a hold, and `hold_s`, the delay a hold adds."""
    overstay_s = (unhindered["delay_s"] - unhindered["ready_s"]).to_numpy()
    trains = Shrinkage(unhindered, risks, _TRAINS)
    chances = bool(unhindered.height) - trains.shares_below(overstay_s, GRID_S)
    gone = trains.shares_below(overstay_s, MIDDLES_S)
    gone_for_s = np.pad(np.cumsum(gone * np.diff(GRID_S), axis=1), ((0, 0), (1, 0)))
    rows, wait_s = trains.of_cases, (risks["needed_s"] - risks["ready_s"]).to_numpy()
    return risks.with_columns(
        late_anyway=interpolated(chances, GRID_S, rows, wait_s),
        hold_s=interpolated(gone_for_s, GRID_S, rows, wait_s),
    )
