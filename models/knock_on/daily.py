"""The hindrances of a study, day by day. A day that has a summary is not worked out again."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from itertools import accumulate

import numpy as np
import polars as pl

from knockon._models.groups import in_order
from knockon._models.knock_on.attribution import SPOTS, STEPS, Found, Learnt, attribute
from knockon._models.knock_on.events import with_departures
from knockon._models.parts import DayPart, Spread, by_days, day_sizes
from knockon._models.piles import piled, stacked, taken
from knockon._models.summaries import Summaries, digest


@dataclass(frozen=True)
class KnockOn:
    record: pl.DataFrame
    """As in `Found`, for all the study's calls."""
    hindrances: pl.DataFrame
    """The cases of `Found`, with the two trains. `row` is the one of the record at which each shows."""

    @classmethod
    def of(cls, calls: pl.DataFrame, found: Found) -> "KnockOn":
        cases = found.cases[in_order(found.cases["shown_at"])].with_columns(
            call=(pl.col("shown_at") // STEPS).cast(pl.UInt32),
            by_call=(pl.col("by_at") // STEPS).cast(pl.UInt32),
            row=row_of("shown_at"),
        )
        own = calls.select("service_date", "train_number", "line", "in_hours")[cases["call"]]
        other = calls.select(by_train_number="train_number", by_line="line")[cases["by_call"]]
        return cls(found.record, cases.hstack(own).hstack(other))


def row_of(spot: str) -> pl.Expr:
    """The row in the record, of a call's own arrival or departure."""
    return (pl.col(spot) // STEPS * 2 + pl.col(spot) % STEPS).cast(pl.UInt32)


class PeriodCalls:
    """Calls whose days may meet each other. A summary numbers them by day, from its own day's first."""

    def __init__(self, calls: pl.DataFrame, digests: Mapping[date, str]) -> None:
        sizes = dict(day_sizes(calls))
        self.calls, self.digests = calls, {day: digests[day] for day in sizes}
        self._first = dict(zip(sizes, accumulate(sizes.values(), initial=0), strict=False))
        self._by_day = piled(in_order(calls["service_date"]))
        self._number = piled(in_order(self._by_day))

    def name(self, day: date, made_from: str) -> str:
        around = (self.digests.get(day + timedelta(shift)) for shift in (-1, 0, 1))
        return f"hindrances.{day}-{digest([made_from, *around])}"

    def summaries(self, part: DayPart, found: Found, made_from: str) -> Iterator[tuple[str, Found]]:
        """Each of the part's own days under its name."""
        cases, dates = _renumbered(found.cases, self._number[part.position]), part.calls["service_date"]
        case_dates = dates.gather(found.cases["shown_at"] // STEPS)
        for day in part.days:
            record = found.record.filter((dates == day).to_numpy().repeat(2))
            own = cases.filter(case_dates == day).with_columns(pl.col(SPOTS) - STEPS * self._first[day])
            yield self.name(day, made_from), Found(record, own)

    def attributed(self, learnt: Learnt, made_from: str, summaries: Summaries, spread: Spread) -> Found:
        names = {day: self.name(day, made_from) for day in self.digests}
        days = {name: Found(**frames) for name in names.values() if (frames := summaries.get(name))}
        parts = by_days(self.calls, left_out={day for day, name in names.items() if name in days})
        for part, found in spread(partial(_attributed, part, learnt) for part in parts):
            for name, summary in self.summaries(part, found, made_from):
                days[name], summaries[name] = summary, summary._asdict()
        cases = pl.concat(
            days[name].cases.with_columns(pl.col(SPOTS) + STEPS * self._first[day])
            for day, name in names.items()
        )
        record = stacked(days.pop(name).record for name in names.values())
        if not self.calls["service_date"].is_sorted():
            record = taken(record, with_departures(2 * self._number))
        return Found(record, _renumbered(cases, self._by_day))


def _attributed(part: DayPart, learnt: Learnt) -> tuple[DayPart, Found]:
    dates = part.calls.select("service_date")
    return DayPart(part.days, dates, part.position), attribute(part.calls, learnt)


def _renumbered(cases: pl.DataFrame, calls: np.ndarray) -> pl.DataFrame:
    spots = {name: np.divmod(cases[name].to_numpy(), STEPS) for name in SPOTS}
    return cases.with_columns(**{name: STEPS * calls[call] + step for name, (call, step) in spots.items()})


def joined(earlier: Found, later: Found) -> Found:
    cases = later.cases.with_columns(pl.col(SPOTS) + STEPS * (earlier.record.height // 2))
    return Found(stacked([earlier.record, later.record]), pl.concat([earlier.cases, cases]))
