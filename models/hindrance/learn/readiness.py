"""Readiness: when a train would have arrived or left if no other train had been in its way.

A step leads from one recorded event of a run to the next. At its end the train is usually ready at
`max(previous event + least_s, planned + earliest_s)`. Both figures are learnt per line and step. `least_s` is
the time that the step takes a late train, which has no time to spare. `earliest_s` is the delay with which a
punctual train ends the step.

Example: a stop is planned from 10:00:00 to 10:02:00, with a `least_s` of 30 and an `earliest_s` of 5. Train 1
arrives on time, so the timetable decides and it is ready at 10:02:05. On another day train 2 has the same
plan but arrives at 10:03:00, so it is ready at 10:03:30. If it leaves at 10:05:00 it has lost 90 s, either by
itself or to another train.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.railway.events import delay
from knockon._models.stats.arrays import SPAN, Floats, floats, looked_up, rows
from knockon._models.stats.groups import Rows, grouped
from knockon._models.stats.stops import SHORTEST_STOP_S

START, STOP, RUN, UNKNOWN = range(4)
"""The types of step that lead up to an event: the start of a run, a stop, or running between stations.

The step is `UNKNOWN` if the event has no record, or is the first record of a train that is already under way.
"""

# With fewer runs than this, a slot's figure is mostly chance, and the median of its place is used instead.
FEWEST_RUNS = 6
# If a smaller share of a slot's runs was free of other trains, the free runs are a biased sample (the slow
# ones), and the median of the place is used too.
LEAST_FREE_SHARE = 0.5
# Values are clipped to within this of their median before averaging, so that incidents do not move the mean.
USUAL_SPREAD_S = 60
# The quantile that stands for a good day in the first, rough estimate of readiness.
GOOD_DAY = 0.2
# A train that is at least this late is assumed to run as fast as it can.
HURRIES_S = 60
# The `earliest_s` of a departure where the train does not stop, and so need not wait for its planned time.
NO_EARLIEST_S = -3600
# Own losses are classed by the step's planned length, with these boundaries. A large class is thinned to
# about `QUANTILES` values.
LENGTHS_S = (150, 400, 900)
QUANTILES = 2000

_PLACE = ["step", "stops", "is_departure", "station", "from_station"]
_SLOT = [*_PLACE, "line", "planned_s"]
_FIGURES = ["gain", "hurry", "stop_s", "offset_s"]
_step, _planned_s = pl.col("step"), pl.col("planned_s")


@dataclass(frozen=True)
class Steps:
    """The step that leads up to each event, grouped into slots.

    A slot is one line's step of one planned length at one place. `slot` gives each event's row in `slots`,
    and `times` has each event's planned time and its delays at both ends of the step.
    """

    slot: Rows
    slots: pl.DataFrame
    times: pl.DataFrame

    @classmethod
    def of(cls, events: pl.DataFrame) -> Self:
        previous, planned = pl.col("previous"), pl.col("planned")
        departs = pl.col("is_departure")
        step = (
            pl.when(~pl.col("recorded"))
            .then(UNKNOWN)
            .when(previous.is_null())
            .then(pl.when(departs & planned.shift().is_null()).then(START).otherwise(UNKNOWN))
            .when(departs & (previous + 1 == pl.col("event")))
            .then(STOP)
            .otherwise(RUN)
        )
        steps = events.select(
            *["stops", "is_departure", "station", "line", "planned"],
            step=step.cast(pl.Int8),
            from_station=pl.col("station").gather(previous),
            planned_s=pl.when("recorded").then(planned - planned.gather(previous)).cast(pl.Int32),
            delay_s=delay.cast(pl.Int32),
        ).with_columns(delay_before_s=pl.col("delay_s").gather(events["previous"]))
        return cls(*grouped(steps, _SLOT), steps.select("planned", "delay_s", "delay_before_s"))

    def loss_classes(self) -> Rows:
        """Each event's class in `OwnLosses`, by the type and the planned length of its step."""
        length = np.searchsorted(LENGTHS_S, floats(self.slots, _planned_s.fill_null(0)))
        classes: Rows = self.slots["step"].to_numpy() * (len(LENGTHS_S) + 1) + length
        return classes[self.slot]


@dataclass(frozen=True)
class Readiness:
    slots: pl.DataFrame
    """The figures learnt for each slot. A figure is null where the slot has too few runs.

        gain      the usual change in delay over the step, as a share of its planned length
        hurry     what a late train adds to that share; negative if it makes up time
        stop_s    how long a late train stops
        offset_s  the delay of a punctual train at the end of the step, less the usual gain if it is running
    """

    @classmethod
    def at_best(cls, steps: Steps) -> Self:
        """A rough first estimate, from the `GOOD_DAY` quantile of all runs, held up or not.

        With the median, a wait that happens on most days would pass for running time and never show as a
        loss.
        """
        slots = cls.learn(steps, np.ones(len(steps.slot), bool), GOOD_DAY).slots
        return cls(slots.with_columns(offset_s=pl.when(_step == RUN).then("offset_s").otherwise(0)))

    @classmethod
    def learn(cls, steps: Steps, is_free: NDArray[np.bool_], quantile: float = 0.5) -> Self:
        """Estimate each slot's figures from the events that `is_free` marks as not held up."""
        free_share = np.bincount(steps.slot, is_free) / np.bincount(steps.slot)
        is_free = is_free & (free_share >= LEAST_FREE_SHARE)[steps.slot]
        before, gain = pl.col("delay_before_s"), pl.col("delay_s") - pl.col("delay_before_s")
        is_stop = _step == STOP
        # At a stop, a train counts as late only if it arrives just before its planned departure or after it,
        # since a long planned stop absorbs any smaller delay.
        is_late = before >= pl.when(is_stop).then(_planned_s - SHORTEST_STOP_S / 2).otherwise(HURRIES_S)
        spare_s = pl.when(is_stop).then((_planned_s - 1.5 * SHORTEST_STOP_S).clip(0)).otherwise(HURRIES_S / 2)
        seen = steps.times.hstack(steps.slots.select("step", "planned_s")[steps.slot])
        seen = seen.with_columns(slot=steps.slot).filter(pl.Series(is_free), _step != UNKNOWN)
        values = {
            "gain_s": gain,
            "late_gain_s": pl.when(is_late).then(gain),
            "punctual_s": pl.when((before <= spare_s).fill_null(True)).then("delay_s"),
        }
        slot, count = rows(seen, "slot"), steps.slots.height
        usual = {name: _usual(slot, floats(seen, value), count, quantile) for name, value in values.items()}
        slots = steps.slots.with_columns(**usual)
        length_s, is_run = _planned_s.clip(SHORTEST_STOP_S), _step == RUN
        figures = slots.select(
            *_SLOT,
            gain=pl.col("gain_s") / length_s,
            hurry=(pl.col("late_gain_s") - pl.col("gain_s")) / length_s,
            stop_s=_planned_s + pl.col("late_gain_s"),
            offset_s=pl.col("punctual_s") - pl.when(is_run).then("gain_s").otherwise(0),
        )
        return cls(figures)

    def of(self, steps: Steps) -> pl.DataFrame:
        """Each event's `least_s`, `earliest_s` and usual `ready` time. All are null without a record."""
        both = self._of_slots(steps.slots)[steps.slot].hstack(steps.times)
        hurried = pl.col("delay_before_s") + pl.col("least_s") - _planned_s
        return both.select(
            "least_s", "earliest_s", ready=pl.col("planned") + pl.max_horizontal(hurried, "earliest_s")
        )

    @cached_property
    def _medians(self) -> list[tuple[list[str], pl.DataFrame]]:
        return [
            (keys, self.slots.group_by(keys).agg(pl.col(_FIGURES).median())) for keys in (_PLACE, _PLACE[:3])
        ]

    def _of_slots(self, slots: pl.DataFrame) -> pl.DataFrame:
        """`least_s` and `earliest_s` for these slots.

        A missing figure is filled with the median of the slots at the same place, or else with the median of
        all slots that have the same type of step.
        """
        found = looked_up(slots, self.slots, _SLOT)
        own_gain = found["gain"]
        for keys, medians in self._medians:
            wider = looked_up(slots, medians, keys)
            found = found.with_columns(pl.col(name).fill_null(wider[name]) for name in _FIGURES)
        length_s, is_run = _planned_s.clip(SHORTEST_STOP_S), _step == RUN
        gain_s, offset_s = pl.col("gain").fill_null(0) * length_s, pl.col("offset_s").fill_null(0)
        stop_s = pl.coalesce("stop_s", _planned_s.clip(0, SHORTEST_STOP_S))
        return found.select(
            "planned_s",
            least_s=pl.when(is_run)
            .then(_planned_s + gain_s + pl.col("hurry").fill_null(0) * length_s)
            .when(_step == STOP)
            .then(pl.min_horizontal(stop_s, _planned_s + own_gain * length_s))
            .clip(0),
            earliest_s=pl.when(is_run)
            .then(gain_s + offset_s)
            .when((_step == STOP) & ~pl.col("stops"))
            .then(NO_EARLIEST_S)
            .when(_step != UNKNOWN)
            .then(offset_s),
        )


def _usual(slot: Rows, values: Floats, slots: int, quantile: float) -> pl.Series:
    """Each slot's mean, after clipping its values to within `USUAL_SPREAD_S` of the given quantile.

    A median would be as robust, but in a feed of whole minutes it could only be a whole minute.
    """
    slot, values = slot[~np.isnan(values)], values[~np.isnan(values)]
    runs = np.bincount(slot, minlength=slots)
    in_order = np.append(np.sort(slot * SPAN + values), np.nan)
    middle = in_order[np.cumsum(runs) - runs + (quantile * runs).astype(int)] - np.arange(slots) * SPAN
    usual = np.clip(values, middle[slot] - USUAL_SPREAD_S, middle[slot] + USUAL_SPREAD_S)
    return pl.Series(
        np.bincount(slot, usual, slots) / np.where(runs >= FEWEST_RUNS, runs, np.nan), nan_to_null=True
    )


@dataclass(frozen=True)
class OwnLosses:
    """The distribution of the time that unhindered trains lose by themselves, relative to their readiness.

    `samples` has a sorted sample for each class of step.
    """

    samples: dict[int, Floats]

    @classmethod
    def learn(cls, classes: Rows, losses: Floats) -> Self:
        samples = {}
        for number in np.unique(classes[~np.isnan(losses)]):
            sample = np.sort(losses[(classes == number) & ~np.isnan(losses)])
            samples[int(number)] = sample[:: max(1, len(sample) // QUANTILES)].copy()
        return cls(samples)

    def mean_between(self, classes: Rows, low: Floats, high: Floats) -> Floats:
        """The mean own loss of each event's class, given that the loss lay between `low` and `high`.

        The middle of the range counts as one more sample, so that a range without samples has a mean too.
        """
        low = np.minimum(np.maximum(low, -USUAL_SPREAD_S), high)
        total, count = (low + high) / 2, np.ones(len(low))
        for number, sample in self.samples.items():
            chosen, sums = classes == number, np.append(0, np.cumsum(sample))
            first, last = np.searchsorted(sample, low[chosen]), np.searchsorted(sample, high[chosen], "right")
            total[chosen] += sums[last] - sums[first]
            count[chosen] += last - first
        return total / count
