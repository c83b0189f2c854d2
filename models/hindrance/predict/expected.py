"""The stages that predict the test period's hindrances from its timetable.

`flows/refresh/stages.py` calls them in this order: `Planned.of`, `count_meetings` for each batch of days,
and, once the regression is calibrated, `predict`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.hindrance.attribute.chains import knock_on_s
from knockon._models.hindrance.attribute.knock_on import BlamedStudy, KnockOn
from knockon._models.hindrance.learn.learning import Learnt
from knockon._models.hindrance.predict.losses import mean_losses
from knockon._models.hindrance.predict.meetings import meetings_of
from knockon._models.hindrance.predict.regression.forecast import Calibration, Forecast, forecast
from knockon._models.hindrance.predict.regression.plan import PlannedPairs
from knockon._models.hindrance.predict.regression.slots import slots_of
from knockon._models.hindrance.predict.regression.tally import Tally, fold_of, merged, tally
from knockon._models.railway.events import event_ids
from knockon._models.railway.platforms import with_usual_platforms
from knockon._models.railway.uses import KINDS, Kind
from knockon._models.records.batches import DayBatch
from knockon._models.records.calls import as_planned
from knockon._models.stats.groups import Rows


@dataclass(frozen=True)
class Prediction:
    plan: PlannedPairs
    meetings: pl.DataFrame
    """The plan's meetings after the training period, each with its `chance`. Their `row` is an event's id."""
    loss_s: np.ndarray
    """Per pair, the expected loss in seconds if the train is held up, weighted by confidence."""
    first_event: int
    """The id of the first event after the training period."""
    chances: pl.DataFrame
    """One row per event from `first_event` on, with the chance of a hindrance in a column for each kind."""
    seconds: pl.DataFrame
    """The expected loss in seconds, in the same layout as `chances`."""


@dataclass(frozen=True, kw_only=True)
class PredictedStudy(BlamedStudy):
    """A study with the hindrances predicted for its test period."""

    prediction: Prediction


class BatchMeetings(NamedTuple):
    tally: Tally
    can_wait: Rows
    """The ids of the batch's own events at which a train can be held up at all."""


@dataclass(frozen=True)
class Planned:
    """Both periods' timetable, and what happened in the training period alone."""

    timetable: pl.DataFrame
    first_event: Rows
    slots: pl.DataFrame
    """The arrivals and departures that repeat from day to day."""
    slot: NDArray[np.uint32]
    """Each event's slot. An event at a station without a row has its call's slot, which is never used."""
    seen: pl.DataFrame
    """The training period's events, as the regression takes them."""
    held: pl.DataFrame
    """The training period's hindrances, from `held_events`."""

    @classmethod
    def of(cls, study: BlamedStudy) -> Self:
        past, found = study.train, study.knock_on
        timetable = with_usual_platforms(as_planned(study.calls), past)
        slots, slot_of_call = slots_of(timetable)
        sides = pl.DataFrame({"is_departure": [False, True]})
        call = found.record["call"].head(found.first_event[timetable.height]).to_numpy()
        slot = 2 * slot_of_call[call]
        slot[1::2] += 1
        record = found.record.head(found.first_event[past.height])
        seen = record.select(
            "wanted_s",
            start_s="delay_s",
            end_s="delay_s",
            is_watched=pl.col("delay_s").is_not_null(),
            slot=slot[: record.height],
            fold=past.select(fold_of(past)).to_series().gather(record["call"]),
        )
        slots = slots.join(sides, how="cross", maintain_order="left_right")
        return cls(timetable, found.first_event, slots, slot, seen, held_events(past, found))

    def of_batch(self, batch: DayBatch) -> tuple[pl.DataFrame, NDArray[np.bool_], pl.DataFrame, pl.DataFrame]:
        """The arguments of `count_meetings` except `learnt`, cut down to the rows of this batch."""
        calls, (event, call) = self.timetable[batch.position], event_ids(self.first_event, batch.position)
        if event[0] < self.seen.height:
            seen = self.seen[event]
        else:
            seen = self.seen.clear(len(event)).with_columns(fold=pl.lit(-1, pl.Int8))
        rows = seen.with_columns(
            row=event.astype(np.uint32),
            slot=self.slot[event],
            train=calls["run"].gather(call),
            is_own=batch.is_own[call],
        )
        return calls, batch.is_own, rows, self.held.filter(pl.col("row").is_between(event[0], event[-1]))


def held_events(calls: pl.DataFrame, found: KnockOn) -> pl.DataFrame:
    """The hindrances of `calls`, which must be the study's calls or a leading slice of them.

    The columns are `row` (the id of the event at which the loss shows), `kind`, `other_train` and `lost_s`.
    """
    held = found.hindrances.filter(pl.col("call") < calls.height)
    return held.select(
        row=pl.col("shown_at").cast(pl.UInt32),
        kind=pl.col("kind").cast(Kind),
        other_train=calls["run"].gather(held["by_call"]),
        lost_s=knock_on_s,
    )


def count_meetings(
    timetable: pl.DataFrame, is_own: NDArray[np.bool_], rows: pl.DataFrame, held: pl.DataFrame, learnt: Learnt
) -> BatchMeetings:
    """Tally the planned meetings of one batch of days and, on training days, the hindrances among them."""
    meetings, can_wait = meetings_of(timetable, pl.Series(is_own), learnt)
    own = rows.select("is_own", event="row", can_wait=can_wait).with_row_index("row").filter("is_own")
    held = held.rename({"row": "event"}).join(own, on="event")
    return BatchMeetings(tally(meetings, rows, held), own.filter("can_wait")["event"].to_numpy())


def predict(planned: Planned, calibration: Calibration, batches: Sequence[BatchMeetings]) -> Prediction:
    """Apply the calibrated model to the meetings of the test period's `batches`."""
    first, can_wait = planned.seen.height, np.zeros(len(planned.slot), bool)
    for batch in batches:
        can_wait[batch.can_wait] = True
    later = merged(*(batch.tally for batch in batches)) if batches else calibration.tally
    expected = forecast(planned.slots, planned.slot[first:], first, planned.seen, calibration, later, KINDS)
    held = planned.held.with_columns(slot=planned.slot[planned.held["row"].to_numpy()])
    return _with_losses(expected, held, can_wait[first:])


def _with_losses(expected: Forecast, held: pl.DataFrame, can_wait: np.ndarray) -> Prediction:
    """Add the expected losses to a forecast's chances. Pairs that do not meet after training are dropped."""
    slots, pair = expected.plan.slots, expected.meetings["pair"].to_numpy()
    coming = np.bincount(pair, minlength=expected.plan.pairs.height) > 0
    plan = PlannedPairs(slots, expected.plan.pairs.drop("pair").filter(coming).with_row_index("pair"))
    meetings = expected.meetings.with_columns(pair=(np.cumsum(coming, dtype=np.uint32) - 1)[pair])
    expected, loss_s = replace(expected, plan=plan, meetings=meetings), mean_losses(slots, held, plan.pairs)
    chances, seconds = {}, {}
    for kind in KINDS:
        everywhere = pl.select(slot=pl.int_range(slots.height), kind=pl.lit(kind, Kind))
        paired, unpaired = expected.by_row(kind)
        chances[kind] = ((paired + unpaired) * can_wait).astype(np.float32)
        unpaired_s = unpaired * mean_losses(slots, held, everywhere)[expected.slot]
        seconds[kind] = ((expected.by_row(kind, loss_s)[0] + unpaired_s) * can_wait).astype(np.float32)
    return Prediction(
        plan, meetings, loss_s, expected.first_row, pl.DataFrame(chances), pl.DataFrame(seconds)
    )
