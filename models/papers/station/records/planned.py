"""The platforms as the timetable has them, and the timetable model's chances of a conflict there."""

import numpy as np
import polars as pl

from knockon._models.hindrance.predict.regression.neighbours import neighbours
from knockon._models.hindrance.predict.regression.tally import Tally, tally
from knockon._models.papers.station.records.conflicts import overlap, wanted, wants_platform
from knockon._models.railway.platforms import platform_tracks
from knockon._models.railway.stays import stays
from knockon._models.records.calls import Rules
from knockon._models.records.turns import PastTurns, planned_turns
from knockon._models.stats.groups import group_numbers, in_order, key_of

KIND = "platform"

_kind = pl.lit(KIND, pl.Enum([KIND]))
_Situation = pl.Enum(["overlap", "apart"])
is_overlap = pl.col("situation") == "overlap"


def with_planned_stays(timetable: pl.DataFrame, past: PastTurns, rules: Rules) -> pl.DataFrame:
    """Add `start`, `end` and `stock`, with the turns that the training period leads one to expect."""
    return timetable.hstack(stays(timetable, planned_turns(timetable, past, rules), "planned", rules))


def tally_past(timetable: pl.DataFrame, past: pl.DataFrame, rules: Rules) -> tuple[pl.DataFrame, Tally]:
    """The training rows as the regression takes them, and their tally. `past` has their conflicts.

    `timetable` has both periods' calls with their planned stays, `position`, `slot` and `fold`.
    """
    meetings = _meetings(timetable, pl.col("row") < past.height, platform_tracks(timetable), rules)
    seen = _as_seen(past, timetable.head(past.height))
    rows = timetable.select("slot", "fold", row="position", train="stock")
    rows = rows.hstack(pl.concat([seen, seen.clear(rows.height - seen.height)]))
    blocked = past.select("holder").with_row_index("row").drop_nulls()
    held = blocked.with_columns(other_train=rows["train"].gather(blocked["holder"]), kind=_kind)
    return rows.head(past.height).filter("is_watched").drop("row", "train"), tally(meetings, rows, held)


def tally_later(timetable: pl.DataFrame, first: int, tracks: pl.DataFrame, rules: Rules) -> Tally:
    """The meetings of the analysed arrivals from row `first` on, of which nothing is known but the plan."""
    meetings = _meetings(timetable, (pl.col("row") >= first) & pl.col("analysed"), tracks, rules)
    unknown = dict.fromkeys(["wanted_s", "start_s", "end_s"], pl.lit(None, pl.Int32))
    rows = timetable.select("slot", fold=pl.lit(-1, pl.Int8), row="position", train="stock", **unknown)
    return tally(meetings, rows, rows.select("row", other_train="train", kind=_kind).clear())


def _meetings(
    timetable: pl.DataFrame, is_needed: pl.Expr, tracks: pl.DataFrame, rules: Rules
) -> pl.DataFrame:
    arrivals = timetable.with_row_index("row").filter(wants_platform & is_needed).select("row", "stock")
    near = _neighbours(timetable, tracks, rules)
    return arrivals.join(near, on="stock", maintain_order="left_right").drop("stock")


def _neighbours(timetable: pl.DataFrame, tracks: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """A cancelled train has its place like any other."""
    tracks = tracks.with_columns(track=pl.struct("station", "track").rank("dense"))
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
