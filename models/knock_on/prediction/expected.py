"""What the timetable leads one to expect of the days after the training period."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from knockon._models.calls import as_planned
from knockon._models.knock_on.attribution import Learnt
from knockon._models.knock_on.chains import knock_on_s
from knockon._models.knock_on.daily import KnockOn
from knockon._models.knock_on.events import with_departures
from knockon._models.knock_on.prediction.counting import Counting
from knockon._models.knock_on.prediction.losses import mean_losses
from knockon._models.knock_on.uses import KINDS, Kind
from knockon._models.parts import Spread
from knockon._models.piles import piled, taken
from knockon._models.railway.platforms import with_usual_platforms
from knockon._models.summaries import Summaries
from knockon._models.timetable.forecast import Forecast, forecast
from knockon._models.timetable.plan import Plan
from knockon._models.timetable.slots import slots_of
from knockon._models.timetable.tally import fold_of


@dataclass(frozen=True)
class Prediction:
    plan: Plan
    meetings: pl.DataFrame
    """The plan's meetings after the training period, each with its `chance`."""
    loss_s: np.ndarray
    """Per pair, the time lost if it is held up, weighted by confidence."""
    chances: pl.DataFrame
    """Per `row` after the training period, the chance of a hindrance in a column for each kind."""
    seconds: pl.DataFrame
    """The same for the time that it is expected to lose."""


def held_rows(calls: pl.DataFrame, found: KnockOn) -> pl.DataFrame:
    """The hindrances among these, the study's first calls: `row`, `other_train`, `kind` and `lost_s`."""
    held = found.hindrances.filter(pl.col("call") < calls.height)
    return held.select(
        "row", pl.col("kind").cast(Kind), other_train=calls["run"].gather(held["by_call"]), lost_s=knock_on_s
    )


def predict(
    calls: pl.DataFrame,
    past: pl.DataFrame,
    learnt: Learnt,
    found: KnockOn,
    spread: Spread,
    summaries: Summaries,
    digest_until: Callable[[date], str],
) -> Prediction:
    """`past` is the training period. Of the later calls, only the timetable is read."""
    timetable = with_usual_platforms(as_planned(calls), past)
    slots, of_call = slots_of(timetable)
    slots = slots.join(
        pl.DataFrame({"is_departure": [False, True]}), how="cross", maintain_order="left_right"
    )
    slot = piled(with_departures(2 * of_call).astype(np.uint32))
    fold = piled(timetable.head(past.height).select(fold_of(past)).to_series().to_numpy().repeat(2))
    seen = found.record.head(2 * past.height).select(
        "wanted_s", start_s="delay_s", end_s="delay_s", is_watched=pl.col("delay_s").is_not_null()
    )
    seen, held = seen.with_columns(slot=slot[: seen.height], fold=fold), held_rows(past, found)

    counting = Counting(learnt, slot, seen, held, spread, summaries, digest_until)
    whole, can_wait = counting.both_periods(timetable.head(past.height), timetable.slice(past.height))
    expected = forecast(slots, slot[seen.height :], seen.height, seen, whole, KINDS, summaries)
    return _with_losses(expected, held.with_columns(slot=slot[held["row"].to_numpy()]), can_wait)


def _with_losses(expected: Forecast, held: pl.DataFrame, can_wait: np.ndarray) -> Prediction:
    """Only the pairs that are still to meet are kept."""
    slots, pair = expected.plan.slots, expected.meetings["pair"].to_numpy()
    coming = np.bincount(pair, minlength=expected.plan.pairs.height) > 0
    plan = Plan(slots, taken(expected.plan.pairs.drop("pair"), np.flatnonzero(coming)).with_row_index("pair"))
    meetings = expected.meetings.with_columns(pair=piled((np.cumsum(coming, dtype=np.uint32) - 1)[pair]))
    expected, loss_s = replace(expected, plan=plan, meetings=meetings), mean_losses(slots, held, plan.pairs)
    chances, seconds = {}, {}
    for kind in KINDS:
        everywhere = pl.select(slot=pl.int_range(slots.height), kind=pl.lit(kind, Kind))
        paired, unpaired = expected.by_row(kind)
        chances[kind] = piled(((paired + unpaired) * can_wait).astype(np.float32))
        unpaired_s = unpaired * mean_losses(slots, held, everywhere)[expected.slot]
        seconds[kind] = piled(((expected.by_row(kind, loss_s)[0] + unpaired_s) * can_wait).astype(np.float32))
    by_row = (
        pl.DataFrame(columns).with_row_index("row", expected.first_row) for columns in (chances, seconds)
    )
    return Prediction(plan, meetings, loss_s, *by_row)
