"""The days and hours that a drawing shows, and calls laid out on that clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise

import polars as pl

from knockon._report.vega_lite import Spec, field

HOUR_S, DAY_S = 3600, 86400
EVENTS = ("arrival", "departure")
# The band around a train's median path holds the middle 80% of its days.
SPREAD = {"low": 0.1, "high": 0.9}
# On a longer sheet the trains of a busy line run into each other.
SHEET_HOURS = 3

_TIMES = [f"{kind}_{event}" for kind in ("planned", "actual") for event in EVENTS]


@dataclass(frozen=True)
class Window:
    days: Sequence[date]
    first_hour: int
    last_hour: int
    """Excluded. Past midnight it goes on counting: 26 is two in the morning of the next day."""

    @property
    def span_s(self) -> tuple[int, int]:
        return self.first_hour * HOUR_S, self.last_hour * HOUR_S

    @property
    def is_one_day(self) -> bool:
        return len(self.days) == 1

    def __str__(self) -> str:
        first, last = (day + timedelta(self.first_hour // 24) for day in (self.days[0], self.days[-1]))
        days = f"{first:%a} {first}" if self.is_one_day else f"{len(self.days)} days from {first} to {last}"
        last_hour = self.last_hour if self.last_hour == 24 else self.last_hour % 24
        return f"{days}, {self.first_hour % 24:02}:00 to {last_hour:02}:00"

    def is_touched_by(self, *times: str) -> pl.Expr:
        """Whether a group of rows reaches into the window."""
        start, end = self.span_s
        return (pl.min_horizontal(times).min() < end) & (pl.max_horizontal(times).max() >= start)

    def sheets(self) -> list["Window"]:
        edges = [*range(self.first_hour, self.last_hour, SHEET_HOURS), self.last_hour]
        return [replace(self, first_hour=first, last_hour=last) for first, last in pairwise(edges)]

    def axis(self, column: str) -> Spec:
        start, end = self.span_s
        step_s = 600 * math.ceil((self.last_hour - self.first_hour) / SHEET_HOURS)
        axis = {
            "values": list(range(start, end + 1, step_s)),
            "labelExpr": "utcFormat(1000 * datum.value, '%H:%M')",
            "labelOverlap": "parity",
            "labelSeparation": 4,
        }
        return field(f"{column}:Q", title=None, axis=axis, scale={"domain": [start, end], "nice": False})


def clock(seconds: pl.Expr) -> pl.Expr:
    return pl.from_epoch(seconds.cast(pl.Int64)).dt.strftime("%H:%M:%S").str.strip_suffix(":00")


def in_minutes(seconds: pl.Expr) -> pl.Expr:
    """As text, such as `2.5 min`."""
    return (seconds / 60).round(1).cast(pl.String).str.strip_suffix(".0") + " min"


def on_the_clock(calls: pl.DataFrame, window: Window) -> pl.DataFrame:
    """The trains that touch the window, with times in seconds since the local midnight of their `day`.

    A night train is on two days' clocks. `train` is the same for a train's runs on different days. All of
    them are kept, or a train that is planned just before the window would show only its late days.
    """
    midnight = pl.col("service_date").dt.epoch("s") - pl.col("utc_offset_s")
    touches = window.is_touched_by(*_TIMES)
    shown = pl.concat(
        calls.with_columns(
            (pl.col(_TIMES) - midnight - days_later * DAY_S).cast(pl.Int64),
            day=pl.col("service_date") + pl.duration(days=days_later),
            days_later=days_later,
        )
        .filter(pl.col("day").is_in(window.days))
        .filter(touches.over("train_number"))
        for days_later in (-1, 0, 1)
    )
    # Some feeds use a number several times a day.
    starts = pl.coalesce("planned_arrival", "planned_departure").min().over("day", "days_later", "run")
    return (
        shown.with_columns(starts=starts)
        .with_columns(nth=pl.struct("starts", "run").rank("dense").over("day", "days_later", "train_number"))
        .with_columns(train=pl.struct("train_number", "days_later", "nth").rank("dense"))
        .filter(touches.over("train"))
        .with_columns(
            step=pl.int_range(pl.len()).over("day", "train"),
            visit=pl.int_range(pl.len()).over("day", "train", "station"),
        )
    )


def typical(calls: pl.DataFrame, *others: str) -> pl.DataFrame:
    """One row per train and call, in running order. Of one day, that day's; of several, the medians.

    `others` are further columns, of which the most common value is kept.
    """

    def times(event: str) -> dict[str, pl.Expr]:
        planned, delay = (
            pl.col(f"planned_{event}").median(),
            pl.col(f"actual_{event}") - pl.col(f"planned_{event}"),
        )
        spread = {
            f"{end}_{event}": planned + delay.quantile(share, "linear") for end, share in SPREAD.items()
        }
        return {f"planned_{event}": planned, f"actual_{event}": planned + delay.median(), **spread}

    return (
        calls.group_by("train", "station", "visit")
        .agg(
            pl.col("train_number", "line", *others).drop_nulls().mode().sort().first(),
            pl.col("step").mean(),
            *(time.round().cast(pl.Int64).alias(name) for e in EVENTS for name, time in times(e).items()),
            days=pl.len(),
            cancelled=pl.col("cancelled").all(),
        )
        .sort("train", pl.coalesce("planned_arrival", "planned_departure"), "step")
    )


def in_words(event: str, verb: str) -> pl.Expr:
    """A row of `typical` as a tooltip shows it, such as `planned 07:12, actual 07:14:30 (2.5 min late)`."""
    planned, actual = pl.col(f"planned_{event}"), pl.col(f"actual_{event}")
    low, high = pl.col(f"low_{event}"), pl.col(f"high_{event}")
    delay = (
        pl.when(actual == planned)
        .then(pl.lit("on time"))
        .when(actual > planned)
        .then(in_minutes(actual - planned) + " late")
        .otherwise(in_minutes(planned - actual) + " early")
    )
    spread = (
        pl.when(low < high)
        .then(pl.format("; mostly {} to {}", clock(low), clock(high)))
        .otherwise(pl.lit(""))
    )
    happened = pl.coalesce(
        pl.when("cancelled").then(pl.lit("cancelled")),
        verb + " " + clock(actual) + " (" + delay + spread + ")",
        pl.lit("no time recorded"),
    )
    return ("planned " + clock(planned) + ", " + happened).fill_null("–")
