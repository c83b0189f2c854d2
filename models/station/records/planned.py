"""The platforms as the timetable has them, and the timetable model's chances of a conflict there."""

import numpy as np
import polars as pl

from knockon._models.calls import Rules
from knockon._models.groups import group_numbers, in_order, key_of
from knockon._models.railway.platforms import platform_tracks
from knockon._models.railway.stays import stays
from knockon._models.railway.turns import PastTurns, planned_turns
from knockon._models.station.records.conflicts import overlap, wanted, wants_platform
from knockon._models.timetable.neighbours import neighbours
from knockon._models.timetable.tally import Tally, tally

KIND = "platform"

_kind = pl.lit(KIND, pl.Enum([KIND]))
_Situation = pl.Enum(["overlap", "apart"])
is_overlap = pl.col("situation") == "overlap"


def with_planned_stays(timetable: pl.DataFrame, past: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Add `start`, `end` and `stock`, with the turns that the training period's calls lead one to expect."""
    return timetable.hstack(
        stays(timetable, planned_turns(timetable, PastTurns.of(past, rules), rules), "planned", rules)
    )


def tally_conflicts(timetable: pl.DataFrame, past: pl.DataFrame, rules: Rules) -> tuple[pl.DataFrame, Tally]:
    """The training rows as `forecast` takes them, and the tally. `past` has their conflicts."""
    is_needed = (pl.int_range(pl.len()) < past.height) | pl.col("analysed")
    arrivals = timetable.with_row_index("row").filter(wants_platform & is_needed).select("row", "stock")
    meetings = arrivals.join(_neighbours(timetable, rules), on="stock", maintain_order="left_right")
    seen = _as_seen(past, timetable.head(past.height))
    rows = timetable.select("slot", "fold", row="position", train="stock")
    rows = rows.hstack(pl.concat([seen, seen.clear(rows.height - seen.height)]))
    blocked = past.select("holder").with_row_index("row").drop_nulls()
    held = blocked.with_columns(other_train=rows["train"].gather(blocked["holder"]), kind=_kind)
    return rows.head(past.height).filter("is_watched").drop("row", "train"), tally(
        meetings.drop("stock"), rows, held
    )


def _neighbours(timetable: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """A cancelled train has its place like any other."""
    tracks = platform_tracks(timetable).with_columns(track=pl.struct("station", "track").rank("dense"))
    # Coupled portions are one train, which holds the platform until the last of them leaves.
    stock = group_numbers(timetable, ["stock"])
    last_end = np.full(timetable.height, -np.inf)
    np.fmax.at(last_end, stock, timetable["end"].cast(pl.Float64).to_numpy())
    holds = timetable.select("station", "platform", "stock", "start", end=last_end[stock]).with_row_index(
        "row"
    )
    holds = holds.drop_nulls(["platform", "start"]).cast({"end": pl.Int64})
    holds = (
        holds[in_order(holds["start"])]
        .filter(pl.col("stock").is_first_distinct())
        .join(tracks, on=["station", "platform"], maintain_order="left")
    )
    hold, other = neighbours(holds)
    others = holds.select(other_row="row", end_row="row", other_start="start", other_end="end")[other]
    pairs = holds.select("stock", own_start="start", own_end="end")[hold].hstack(others)
    if tracks.select("station", "platform").is_duplicated().any():  # Long trains meet on each part of one.
        pairs = pairs.filter(key_of("stock", "other_row").is_first_distinct())
    return pairs.select(
        *["stock", "other_row", "end_row"],
        after_start_s=(pl.col("own_start") - pl.col("other_start")).cast(pl.Int32),
        after_end_s=(pl.col("own_start") - pl.col("other_end")).cast(pl.Int32),
        kind=_kind,
        situation=pl.when(overlap(rules))
        .then(pl.lit("overlap", _Situation))
        .otherwise(pl.lit("apart", _Situation)),
    )


def _as_seen(past: pl.DataFrame, planned: pl.DataFrame) -> pl.DataFrame:
    """A train moved to another platform does not occupy this one."""
    came = pl.col("held_platform") == pl.col("platform")
    return past.select(
        is_watched=pl.col("is_watched") & pl.col("platform").is_not_null(),
        wanted_s=pl.when(pl.col("conflict").is_not_null()).then(wanted - pl.col("planned_arrival")),
        start_s=pl.when(came).then(pl.col("start") - planned["start"]),
        end_s=pl.when(came).then(pl.col("end") - planned["end"]),
    ).cast({pl.Int64: pl.Int32})
