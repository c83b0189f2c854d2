"""What the three models of platform conflicts keep of the training period, to predict any later day."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import polars as pl

from knockon._models.hindrance.predict.regression.forecast import Calibration, calibrated
from knockon._models.hindrance.predict.regression.tally import Tally, merged
from knockon._models.records.turns import PastTurns
from knockon._models.stats.groups import stacked


class Trained(NamedTuple):
    """What one batch of stations brings to the predictor."""

    arrivals: pl.DataFrame
    losses: pl.DataFrame
    seen: pl.DataFrame
    turns: PastTurns
    tally: Tally


@dataclass(frozen=True)
class Predictor:
    arrivals: pl.DataFrame
    """For the history model: the training period's arrivals at which a conflict would show."""
    losses: pl.DataFrame
    """For the loss model: `p_loss` of each stream in the test period's timetable."""
    seen: pl.DataFrame
    """For the timetable model, as are the others: the training period's delays."""
    turns: PastTurns
    calibration: Calibration

    @classmethod
    def of(cls, slots: pl.DataFrame, batches: Sequence[Trained]) -> Self:
        arrivals, losses, seen = (
            stacked(getattr(batch, name) for batch in batches) for name in ("arrivals", "losses", "seen")
        )
        turns = PastTurns(
            stacked(batch.turns.made for batch in batches),
            stacked(batch.turns.termini for batch in batches),
        )
        tally = merged(*(batch.tally for batch in batches))
        return cls(
            arrivals, losses, seen, turns, calibrated(slots.with_columns(is_departure=False), seen, tally)
        )
