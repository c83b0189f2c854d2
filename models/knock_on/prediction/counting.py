"""The planned meetings, tallied a few days at a time. Training has one summary, later parts their own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.knock_on.attribution import Learnt
from knockon._models.knock_on.events import with_departures
from knockon._models.knock_on.prediction.meetings import meetings_of
from knockon._models.parts import DayPart, Spread, by_days, day_sizes, spans
from knockon._models.summaries import Frames, Summaries, kept
from knockon._models.timetable.plan import Total
from knockon._models.timetable.tally import Tally, tally


@dataclass(frozen=True)
class Counting:
    learnt: Learnt
    slot: NDArray[np.uint32]
    """Of each row of both periods."""
    seen: pl.DataFrame
    """The training period's rows, as `forecast` takes them."""
    held: pl.DataFrame
    spread: Spread
    summaries: Summaries
    digest_until: Callable[[date], str]

    def both_periods(self, past: pl.DataFrame, coming: pl.DataFrame) -> tuple[Tally, NDArray[np.bool_]]:
        """Of their timetables. Also gives whether each row after training can be held up at all."""
        name = f"past meetings.{self.digest_until(past['service_date'][-1])}"
        total, can_wait = Total(), np.zeros(2 * coming.height, bool)
        total.add(Tally.unpacked(kept(self.summaries, name, partial(self._past, past))))
        for frames in self._coming(coming):
            total.add(Tally.unpacked(frames))
            can_wait[frames["can_wait"]["row"].to_numpy() - self.seen.height] = True
        return total.close(), can_wait

    def _past(self, timetable: pl.DataFrame) -> Frames:
        total = Total()
        for frames in self.spread(self._job(part, 0) for part in by_days(timetable)):
            total.add(Tally.unpacked(frames))
        return total.close().packed()

    def _coming(self, timetable: pl.DataFrame) -> Iterator[Frames]:
        """A part's numbers follow those of the earlier days, so after one that has changed, all have."""

        def name(days: list[date]) -> str:
            return f"coming meetings.{days[0]}-{self.digest_until(days[-1])}"

        sizes, done = day_sizes(timetable), list[date]()
        for days in spans(sizes):
            if not (frames := self.summaries.get(name(days))):
                break
            done += days
            yield frames
        jobs = (self._job(part, self.seen.height // 2) for part in by_days(timetable, done))
        for days, frames in zip(spans(sizes, done), self.spread(jobs), strict=True):
            self.summaries[name(days)] = frames
            yield frames

    def _job(self, part: DayPart, first_call: int) -> partial[Frames]:
        row = with_departures(2 * (first_call + part.position)).astype(np.uint32)
        seen = (
            self.seen.clear(len(row)).with_columns(fold=pl.lit(-1, pl.Int8)) if first_call else self.seen[row]
        )
        rows = seen.with_columns(row=row, slot=self.slot[row], train=part.calls["run"].to_numpy().repeat(2))
        return partial(_tallied, part, rows, self.held, self.learnt)


def _tallied(part: DayPart, rows: pl.DataFrame, held: pl.DataFrame, learnt: Learnt) -> Frames:
    """The tally, and the part's own rows that can be held up at all."""
    meetings, can_wait = meetings_of(part.calls, part.is_own, learnt)
    own = rows.select(whole="row").with_row_index("row").with_columns(can_wait=can_wait)
    own = own.filter(part.is_own.to_numpy().repeat(2))
    held = held.rename({"row": "whole"}).join(own, on="whole")
    return tally(meetings, rows, held).packed() | {"can_wait": own.filter("can_wait").select(row="whole")}
