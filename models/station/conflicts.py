"""The observed conflict: a train wants its planned platform while another train holds it."""

import polars as pl

from models.calls import Rules
from models.station.platforms import platform_tracks

# Holds are cut into slots of this length, so that an equality join finds the candidates.
SLOT_S = 900

wants_platform = pl.col("arrives") & pl.col("platform").is_not_null()


def with_conflicts(calls: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Add `conflict` (empty where no platform is wanted) and `holder`, the row of the train in the way."""
    rows = calls.with_row_index("row")
    names = pl.concat([rows.select("station", "platform"), rows.select("station", platform="held_platform")])
    tracks = platform_tracks(names).with_columns(track=pl.struct("station", "track").rank("dense"))

    wanted = pl.col("planned_arrival") + pl.col("previous_delay_s").fill_null(0).clip(0)
    wants = (
        rows.lazy()
        .filter(wants_platform)
        .join(tracks.lazy(), on=["station", "platform"])
        .select("row", "train", "track", wanted=wanted, slot=wanted // SLOT_S)
    )
    start = pl.coalesce("actual_arrival", pl.col("actual_departure") - rules.stand_in_s)
    end = pl.coalesce("actual_departure", pl.col("actual_arrival") + rules.stand_in_s) + rules.clearance_s
    holds = (
        rows.lazy()
        .join(tracks.lazy(), left_on=["station", "held_platform"], right_on=["station", "platform"])
        .select("track", holder="row", holding_train="train", start=start, end=end)
        .filter(pl.col("end") > pl.col("start"))
        .with_columns(slot=pl.int_ranges(pl.col("start") // SLOT_S, pl.col("end") // SLOT_S + 1))
        .explode("slot")
    )
    blocked = (
        wants.join(holds, on=["track", "slot"])
        .filter(
            pl.col("train") != pl.col("holding_train"), pl.col("wanted").is_between("start", "end", "left")
        )
        .group_by("row")
        .agg(pl.col("holder").sort_by("end", "holder").last())
        .collect()
    )
    return (
        rows.join(blocked, on="row", how="left", maintain_order="left")
        .with_columns(conflict=pl.when(wants_platform).then(pl.col("holder").is_not_null()))
        .drop("row")
    )
