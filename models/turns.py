"""Which arriving train leaves again as which other. No feed says so, but the order at a platform shows it.

A frame of turns has `call` and `next_call`: the positions of the arrival and the departure in the calls.
"""

import polars as pl

from knockon._models.groups import group_numbers, in_order, key_of

ends = pl.col("arrives") & ~pl.col("departs") & pl.col("next_station").is_null()
starts = pl.col("departs") & ~pl.col("arrives") & pl.col("previous_station").is_null()

_planned = pl.coalesce("planned_arrival", "planned_departure")
_seen = pl.coalesce("actual_arrival", "actual_departure", _planned)


def turns_by_plan(calls: pl.DataFrame, longest_s: int) -> pl.DataFrame:
    """The turns that the planned platforms and times suggest. A timetable will do for `calls`."""
    return _in_order(calls, "platform", _planned, longest_s)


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
    """A train that ends turns into the next one at its platform, if that starts there for its operator."""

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
