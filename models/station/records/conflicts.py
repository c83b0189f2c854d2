"""The observed conflict: a train wants its planned platform while another train holds it."""

import polars as pl

from knockon._models.calls import Rules
from knockon._models.railway.platforms import tracks_of

# Holds are cut into slots of this length, so that an equality join finds the candidates.
SLOT_S = 900

wants_platform = pl.col("arrives") & pl.col("platform").is_not_null()
wanted = pl.col("planned_arrival") + pl.col("previous_delay_s").fill_null(0).clip(0)


def hold(times: str, rules: Rules) -> dict[str, pl.Expr]:
    """The `start` and `end` of a train's hold on its platform, by its `planned` or its `actual` times."""
    arrival, departure = pl.col(f"{times}_arrival"), pl.col(f"{times}_departure")
    return {
        "start": pl.coalesce(arrival, departure - rules.stand_in_s),
        "end": pl.coalesce(departure, arrival + rules.stand_in_s) + rules.clearance_s,
    }


def with_conflicts(calls: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Add `conflict` and `holder`, the row of the train in the way (of several, the last to leave).

    `conflict` is empty where no platform is wanted, and where no record could show one (not `is_watched`).
    """
    rows = calls.with_row_index("row")
    tracks = tracks_of(calls).with_columns(track=pl.struct("station", "track").rank("dense"))

    wants = (
        rows.lazy()
        .filter(wants_platform)
        .join(tracks.lazy(), on=["station", "platform"])
        .select("row", "train", "track", wanted=wanted, slot=wanted // SLOT_S)
    )
    holds = (
        rows.lazy()
        .join(tracks.lazy(), left_on=["station", "held_platform"], right_on=["station", "platform"])
        .select("track", holder="row", holding_train="train", **hold("actual", rules))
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
    found = pl.col("holder").is_not_null()
    return (
        rows.hstack(rows.select("row").join(blocked, on="row", how="left", maintain_order="left").drop("row"))
        .with_columns(is_watched=found | _is_watched(calls))
        .with_columns(conflict=pl.when(wants_platform & pl.col("is_watched")).then(found))
        .drop("row")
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
