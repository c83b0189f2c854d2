"""How trains wait today: with some chance they are held for a feeder that needs no more than some limit.

A connection is also made when the train leaves late anyway. Departures with no late feeder show how
often that happens, and only the connections made on top of that count as holds.
"""

import numpy as np
import polars as pl

from knockon._models.connection.theory.grid import GRID_S, MIDDLES_S, interpolated
from knockon._models.stats.delay_tails import Floats
from knockon._models.stats.shrinkage import shrunk_means

LIMITS_S = 60.0 * np.array([1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30])
"""The limits that a fit can find."""

_TRAINS = [["starts"], ["starts", "station"], ["starts", "station", "line", "direction"]]
_PAIRS = [["station"], ["station", "line", "direction", "feeder_line", "feeder_direction"]]

_needed, _ready, _delay = pl.col("needed_s"), pl.col("ready_s"), pl.col("delay_s")


class Behaviour:
    def __init__(self, past: pl.DataFrame) -> None:
        """`past` has the planned and the actual columns of `Transfers`."""
        known = past.drop_nulls(["ready_s", "delay_s"]).with_columns(at_risk=_needed > _ready)
        unhindered = known.filter(
            ~pl.col("at_risk").any().over("departure"), pl.col("departure").is_first_distinct()
        )
        risks = known.filter("at_risk", ~pl.col("does_not_wait"), _needed <= LIMITS_S[-1])
        self.risks = _with_late_anyway(risks, unhindered)

    def of(self, cases: pl.DataFrame) -> tuple[Floats, Floats]:
        """Each case's limit in seconds and chance of a hold, by least squares on the connections at risk."""
        columns = [*_PAIRS[-1], "does_not_wait"]
        pairs = cases.select(columns).unique(maintain_order=True)
        needs_hold = 1 - self.risks["late_anyway"].to_numpy()[:, None]
        extra_made = self.risks["made"].to_numpy()[:, None] - (1 - needs_hold)
        within = self.risks["needed_s"].to_numpy()[:, None] <= LIMITS_S
        products = np.hstack([within * extra_made, within * needs_hold]) * needs_hold
        evidence, weight = np.hsplit(shrunk_means(self.risks, products, pairs, _PAIRS), 2)
        shares = np.clip(evidence / np.maximum(weight, 1e-9), 0, 1)
        best = (shares * (2 * evidence - shares * weight)).argmax(axis=1)
        share = shares[np.arange(len(best)), best] * ~pairs["does_not_wait"].to_numpy()
        pairs = pairs.with_columns(limit_s=np.where(share > 0, LIMITS_S[best], 0), share=share)
        fitted = cases.select(columns).join(
            pairs, on=columns, how="left", nulls_equal=True, maintain_order="left"
        )
        return fitted["limit_s"].to_numpy(), fitted["share"].to_numpy()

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
    overstay_s = (unhindered["delay_s"] - unhindered["ready_s"]).to_numpy()[:, None]
    chances = shrunk_means(unhindered, overstay_s >= GRID_S, risks, _TRAINS)
    gone = shrunk_means(unhindered, overstay_s < MIDDLES_S, risks, _TRAINS)
    gone_for_s = np.pad(np.cumsum(gone * np.diff(GRID_S), axis=1), ((0, 0), (1, 0)))
    rows, wait_s = np.arange(risks.height), (risks["needed_s"] - risks["ready_s"]).to_numpy()
    return risks.with_columns(
        late_anyway=interpolated(chances, GRID_S, rows, wait_s),
        hold_s=interpolated(gone_for_s, GRID_S, rows, wait_s),
    )
