"""What the timetable leads one to expect of the days after the training period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from knockon._models.calls import as_planned
from knockon._models.knock_on.attribution import KnockOn
from knockon._models.knock_on.days import in_parts
from knockon._models.knock_on.prediction.losses import mean_losses
from knockon._models.knock_on.prediction.meetings import meetings_of
from knockon._models.knock_on.prediction.record import delays_of, held_rows
from knockon._models.knock_on.uses import KINDS
from knockon._models.railway.passages import Railway
from knockon._models.railway.platforms import with_usual_platforms
from knockon._models.timetable.forecast import Forecast, forecast
from knockon._models.timetable.plan import Plan, plan_of
from knockon._models.timetable.slots import slots_of


@dataclass(frozen=True)
class Prediction:
    plan: Plan
    meetings: pl.DataFrame
    """The plan's meetings after the training period, each with its `chance` and `expected_s`."""
    chances: pl.DataFrame
    """Per `row` after the training period, the chance of a hindrance in a column for each kind."""
    seconds: pl.DataFrame
    """The same for the time lost, weighted by confidence."""

    def expected_s(self, kinds: Sequence[str]) -> pl.DataFrame:
        """Per `call` and `is_departure`, the time that it is expected to lose in these ways."""
        row = pl.col("row")
        return self.seconds.select(
            call=row // 2, is_departure=row % 2 == 1, expected_s=pl.sum_horizontal(kinds)
        )


def predict(calls: pl.DataFrame, railway: Railway, found: KnockOn) -> Prediction:
    """Of the calls after the training period, only the timetable is read."""
    past = found.dependencies.past
    plan = _plan(with_usual_platforms(as_planned(calls), past), railway, found)
    held = held_rows(past, found)
    return _with_losses(forecast(plan, delays_of(past, found), held, KINDS), held)


def _plan(timetable: pl.DataFrame, railway: Railway, found: KnockOn) -> Plan:
    trained = found.dependencies.past.height
    meetings, can_wait, first_row = [], np.zeros(2 * timetable.height, bool), 0
    for part in (*in_parts(timetable.head(trained)), *in_parts(timetable.slice(trained))):
        own, waiting = meetings_of(part, railway, found.dependencies)
        meetings.append(own.with_columns(pl.col("row", "other_row", "end_row") + first_row))
        can_wait[waiting.to_numpy() + first_row] = True
        first_row += 2 * part.height

    slots, slot = slots_of(timetable)
    slots = slots.join(
        pl.DataFrame({"is_departure": [False, True]}), how="cross", maintain_order="left_right"
    )
    call, is_departure = np.divmod(np.arange(len(can_wait), dtype=np.uint32), 2)
    rows = {"slot": 2 * slot.to_numpy()[call] + is_departure, "train": timetable["run"].gather(call)}
    return plan_of(slots, pl.DataFrame(rows | {"can_wait": can_wait}), pl.concat(meetings))


def _with_losses(expected: Forecast, held: pl.DataFrame) -> Prediction:
    plan = expected.plan
    loss_s = mean_losses(plan, held, plan.pairs)[expected.meetings["pair"].to_numpy()]
    rows = plan.rows.with_row_index("row").slice(expected.first_row)
    slot, can_wait = rows["slot"].to_numpy(), rows["can_wait"].to_numpy()
    chances, seconds = {"row": rows["row"].to_numpy()}, {"row": rows["row"].to_numpy()}
    for kind in KINDS:
        slots = pl.select(slot=pl.int_range(plan.slots.height), kind=pl.lit(kind, pl.Categorical))
        paired, unpaired = expected.by_row(kind)
        chances[kind] = (paired + unpaired) * can_wait
        unpaired_s = unpaired * mean_losses(plan, held, slots)[slot]
        seconds[kind] = (expected.by_row(kind, loss_s)[0] + unpaired_s) * can_wait
    meetings = expected.meetings.with_columns(expected_s=pl.col("chance") * pl.Series(loss_s))
    return Prediction(plan, meetings, pl.DataFrame(chances), pl.DataFrame(seconds))
