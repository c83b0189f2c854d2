"""The observed conflict: a train wants its planned platform while another train holds it."""

import polars as pl

from knockon._models.railway.platforms import tracks_of
from knockon._models.railway.stays import stays
from knockon._models.records.calls import Rules
from knockon._models.records.turns import seen_turns

# Holds are cut into slots of this length, so that an equality join finds the candidates.
SLOT_S = 900

wants_platform = pl.col("arrives") & pl.col("platform").is_not_null()
wanted = pl.col("planned_arrival") + pl.col("previous_delay_s").fill_null(0).clip(0)


def overlap(rules: Rules) -> pl.Expr:
    """Two trains are planned to stand at the platform at once. Cutting into the clearance is not enough."""
    start, end, other_start, other_end = map(pl.col, ["own_start", "own_end", "other_start", "other_end"])
    one_is_inside = (start > other_start) & (start < other_end - rules.clearance_s)
    other_is_inside = (other_start > start) & (other_start < end - rules.clearance_s)
    return one_is_inside | other_is_inside | (start == other_start)


def with_conflicts(calls: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Add `conflict` and `holder`, the row of the train in the way (of several, the last to leave).

    `conflict` is empty where no platform is wanted, and where no record could show one (not `is_watched`).
    A train that the arrival `shared` the platform with, as planned, is not in its way.
    `start` and `end` are the call's own stay.
    """
    turns = seen_turns(calls, rules.longest_turn_s)
    planned = stays(calls, turns, "planned", rules).select(planned_start="start", planned_end="end")
    rows = calls.hstack(stays(calls, turns, "actual", rules)).with_row_index("row")
    tracks = tracks_of(calls).with_columns(track=pl.struct("station", "track").rank("dense"))
    found = (
        _with_shared(_held_when_wanted(rows, tracks), rows.hstack(planned), tracks, rules)
        .sort("end", "holder")
        .group_by("row")
        .agg(pl.col("holder").filter(~pl.col("shared")).last(), pl.col("shared").any())
    )
    is_held = pl.col("holder").is_not_null()
    return (
        rows.hstack(rows.select("row").join(found, on="row", how="left", maintain_order="left").drop("row"))
        .with_columns(pl.col("shared").fill_null(False), is_watched=is_held | _is_watched(calls))
        .with_columns(conflict=pl.when(wants_platform & pl.col("is_watched")).then(is_held))
        .drop("row")
    )


def _held_when_wanted(rows: pl.DataFrame, tracks: pl.DataFrame) -> pl.DataFrame:
    """Each arrival's `row` with every `holder` of its platform, the `track`, and the `end` of that stay."""
    wants = (
        rows.lazy()
        .filter(wants_platform)
        .join(tracks.lazy(), on=["station", "platform"])
        .select("row", "stock", "track", wanted=wanted, slot=wanted // SLOT_S)
    )
    holds = (
        rows.lazy()
        .join(tracks.lazy(), left_on=["station", "held_platform"], right_on=["station", "platform"])
        .select("track", "start", "end", holder="row", holding_stock="stock")
        .filter(pl.col("end") > pl.col("start"))
        .with_columns(slot=pl.int_ranges(pl.col("start") // SLOT_S, pl.col("end") // SLOT_S + 1))
        .explode("slot")
    )
    return (
        wants.join(holds, on=["track", "slot"])
        .filter(
            pl.col("stock") != pl.col("holding_stock"), pl.col("wanted").is_between("start", "end", "left")
        )
        .select("row", "holder", "track", "wanted", "end")
        .collect()
    )


def _with_shared(held: pl.DataFrame, rows: pl.DataFrame, tracks: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Add `shared`: the timetable has the two on this track together, and the arrival was not kept out.

    It was kept out if it went to another platform, or lost time and came in only after the other had left.
    """
    moved = pl.col("held_platform") != pl.col("platform")
    own = rows.select("actual_arrival", own_start="planned_start", own_end="planned_end", moved=moved)
    other = rows.select("station", "platform", other_start="planned_start", other_end="planned_end")
    came = pl.col("actual_arrival")
    waited = (came > pl.col("wanted")) & (came >= pl.col("end") - rules.clearance_s)
    together = overlap(rules) & pl.col("planned_here")
    return (
        held.hstack(own[held["row"]])
        .hstack(other[held["holder"]])
        .join(tracks.with_columns(planned_here=True), on=["station", "platform", "track"], how="left")
        .with_columns(shared=(together & ~pl.col("moved") & ~waited.fill_null(False)).fill_null(False))
    )


def _is_watched(calls: pl.DataFrame) -> pl.Expr:
    """Some train was measured at the call's station in the hour of the call or in one next to it."""
    measured = pl.coalesce("actual_arrival", "actual_departure")
    at_platforms = calls.lazy().with_row_index("row").filter(pl.col("held_platform").is_not_null())
    doubtful = at_platforms.filter(measured.is_null()).select(
        "row", "station", clock=wanted.fill_null(pl.col("planned_departure")) // 3600
    )
    hours = (
        at_platforms.join(doubtful.select("station").unique(), on="station", how="semi")
        .select("station", clock=measured // 3600)
        .unique()
        .collect()
    )
    near = pl.concat(hours.with_columns(pl.col("clock") + step) for step in (-1, 0, 1))
    rows = doubtful.collect().join(near, on=["station", "clock"], how="semi")["row"]
    return measured.is_not_null() | pl.col("row").is_in(rows.implode())
