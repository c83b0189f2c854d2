"""The turns to expect in a timetable: those that its platforms suggest, corrected by those of the past."""

from dataclasses import dataclass
from typing import Self

import polars as pl

from knockon._models.calls import Rules, planned_time
from knockon._models.turns import ends, seen_turns, starts, turns_by_plan

USUALLY = 0.5
"""A turn is expected if it was made on more than this share of the days on which both trains ran."""

_NUMBERS = ["station", "train_number", "next_train_number"]


@dataclass(frozen=True)
class PastTurns:
    made: pl.DataFrame
    """How often each two train numbers turned into each other at a station."""
    termini: pl.DataFrame
    """Every start and end of a run, which tell how often they could have."""

    @classmethod
    def of(cls, calls: pl.DataFrame, rules: Rules) -> Self:
        made = _numbered(seen_turns(calls, rules.longest_turn_s), calls).group_by(_NUMBERS).agg(made=pl.len())
        return cls(made, _termini(calls))


def planned_turns(timetable: pl.DataFrame, past: PastTurns, rules: Rules) -> pl.DataFrame:
    """`call` and `next_call` in the timetable.

    The timetable's own suggestion counts as one more day on record, and so decides for new trains.
    """
    suggested = turns_by_plan(timetable, rules.longest_turn_s)
    candidates = pl.concat([past.made.select(_NUMBERS), _numbered(suggested, timetable)]).unique()
    possible = _both_run(candidates, past.termini, rules).group_by(_NUMBERS).agg(possible=pl.len())
    share = pl.sum_horizontal("made", "suggested") / (pl.col("possible").fill_null(0) + 1)
    return (
        _both_run(candidates, _termini(timetable), rules)
        .join(suggested.with_columns(suggested=1), on=["call", "next_call"], how="left")
        .join(past.made, on=_NUMBERS, how="left")
        .join(possible, on=_NUMBERS, how="left")
        .filter(share > USUALLY)
        .sort(-share, "call", "next_call")
        .filter(pl.col("call").is_first_distinct())
        .filter(pl.col("next_call").is_first_distinct())
        .select("call", "next_call")
        .sort("call")
    )


def _numbered(turns: pl.DataFrame, calls: pl.DataFrame) -> pl.DataFrame:
    arriving = calls.select("station", "train_number")[turns["call"]]
    return arriving.with_columns(next_train_number=calls["train_number"].gather(turns["next_call"]))


def _termini(calls: pl.DataFrame) -> pl.DataFrame:
    trains = calls.lazy().with_row_index("call").filter("leads", ends | starts)
    return trains.select(
        "service_date", "station", "train_number", "call", time=planned_time, ends=ends
    ).collect()


def _both_run(candidates: pl.DataFrame, termini: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """The calls of each candidate on the days on which the timetable leaves room for that turn."""
    day = ["service_date", "station"]
    departures = termini.filter(~pl.col("ends")).select(
        *day, next_train_number="train_number", next_call="call", departure="time"
    )
    return (
        termini.filter("ends")
        .join(candidates, on=["station", "train_number"])
        .join(departures, on=[*day, "next_train_number"])
        .filter((pl.col("departure") - pl.col("time")).is_between(0, rules.longest_turn_s))
        .select(*_NUMBERS, "call", "next_call")
    )
