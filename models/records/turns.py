"""Turns: which arriving train leaves again as which other, with the same rolling stock.

No feed says so, but the order of the trains at a platform shows it. A frame of turns has `call` and
`next_call`: the positions of the arrival and the departure in the calls. `seen_turns` finds the turns in the
records. `planned_turns` finds those to expect in a timetable: the ones that its platforms suggest, corrected
by the turns of the training period.
"""

from dataclasses import dataclass
from typing import Self

import polars as pl

from knockon._models.records.calls import Rules, planned_time
from knockon._models.stats.groups import group_numbers, in_order, key_of

ends = pl.col("arrives") & ~pl.col("departs") & pl.col("next_station").is_null()
starts = pl.col("departs") & ~pl.col("arrives") & pl.col("previous_station").is_null()

_seen = pl.coalesce("actual_arrival", "actual_departure", planned_time)


def turns_by_plan(calls: pl.DataFrame, longest_s: int) -> pl.DataFrame:
    """The turns that the planned platforms and times suggest. `calls` may be a timetable."""
    return _in_order(calls, "platform", planned_time, longest_s)


def seen_turns(calls: pl.DataFrame, longest_s: int) -> pl.DataFrame:
    """The turns that were made, by the order in which trains came to the platforms that they used.

    Many feeds miss changes of platform, so a late train may seem to come between the halves of a turn.
    A planned turn therefore also counts if both halves used one platform and belong to no other turn.
    """
    seen = _in_order(calls, "held_platform", _seen, longest_s)
    planned = turns_by_plan(calls, longest_s)
    planned = planned.join(seen, on="call", how="anti").join(seen, on="next_call", how="anti")
    facts = calls.select("held_platform", time=_seen)
    first, second = facts[planned["call"]], facts[planned["next_call"]]
    was_made = (first["held_platform"] == second["held_platform"]) & (first["time"] <= second["time"])
    return pl.concat([seen, planned.filter(was_made)]).sort("call")


def _in_order(calls: pl.DataFrame, platform: str, time: pl.Expr, longest_s: int) -> pl.DataFrame:
    """Pair each train that ends with the next train at its platform, if that one starts there.

    The two must have the same operator, and be at most `longest_s` apart.
    """

    def same_for_next(column: str) -> pl.Expr:
        return pl.col(column).eq_missing(pl.col(column).shift(-1))

    trains = (
        calls.select(
            *["leads", "operator"],
            has_platform=pl.col(platform).is_not_null(),
            place=key_of("service_date", "station", platform),
            time=time,
            ends=ends,
            starts=starts,
        )
        .with_row_index("call")
        .filter("leads", "has_platform", pl.col("place").is_in(pl.col("place").filter("ends").implode()))
    )
    return (
        trains[in_order(group_numbers(trains, ["place"]), trains["time"], trains["starts"])]
        .with_columns(next_call=pl.col("call").shift(-1))
        .filter(
            pl.col("ends")
            & pl.col("starts").shift(-1)
            & same_for_next("place")
            & same_for_next("operator")
            & (pl.col("time").diff().shift(-1) <= longest_s)
        )
        .select("call", "next_call")
        .sort("call")
    )


USUALLY = 0.5
"""A turn is expected if it was made on more than this share of the days on which both trains ran."""

_NUMBERS = ["station", "train_number", "next_train_number"]


@dataclass(frozen=True)
class PastTurns:
    made: pl.DataFrame
    """How often each two train numbers turned into each other at a station."""
    termini: pl.DataFrame
    """Every start and end of a run, which show on how many days a turn was possible."""

    @classmethod
    def of(cls, calls: pl.DataFrame, rules: Rules) -> Self:
        made = _numbered(seen_turns(calls, rules.longest_turn_s), calls).group_by(_NUMBERS).agg(made=pl.len())
        return cls(made, _termini(calls))


def planned_turns(timetable: pl.DataFrame, past: PastTurns, rules: Rules) -> pl.DataFrame:
    """The turns to expect in a timetable, as `call` and `next_call`.

    A turn is expected if it was `USUALLY` made on the past days on which it was possible. What the
    timetable's platforms suggest counts as one more such day, and so decides for trains without a past.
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
