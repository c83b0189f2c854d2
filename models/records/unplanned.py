"""Marking what was decided on the day, which must be kept out of the timetable that predictions see.

This works on rows of `core.calls_as_run`, before `preparation.described` sorts them.
"""

import polars as pl

_TRAIN_HERE = ["train_number", "station"]
_unplanned = pl.col("unplanned").fill_null(False)


def with_timetable_marked(calls: pl.DataFrame, past: pl.DataFrame | None) -> pl.DataFrame:
    """Add `in_timetable`, which is false for the extra trains and stops of test days.

    `past` is the training period's calls, or None if `calls` are training days themselves. It fills two gaps
    in the feeds. If a diverted run has no stop marked as added, its stops that the train did not make in
    training are taken as added. And a cancelled call whose planned platform was erased gets the train's usual
    platform.
    """
    if past is None:
        return calls.with_columns(in_timetable=True)
    is_unmarked = pl.col("diverted") & ~_unplanned.any().over("service_date", "run_id")
    lacks_platform = pl.col("cancelled") & pl.col("planned_platform").is_null()
    in_doubt = calls.filter(pl.col("diverted") | lacks_platform)["train_number"].unique()
    past = past.select(*_TRAIN_HERE, "platform").filter(
        ~past["diverted"] & past["train_number"].is_in(in_doubt.implode())
    )
    if past.is_empty():
        return calls.with_columns(in_timetable=~_unplanned)
    stops = past.group_by(_TRAIN_HERE).agg(usual=pl.col("platform").drop_nulls().mode().min())
    stops = stops.with_columns(is_usual=True)
    is_new_stop = pl.col("is_usual").is_null() & pl.col("train_number").is_in(stops["train_number"].implode())
    return (
        calls.join(stops, on=_TRAIN_HERE, how="left", maintain_order="left")
        .with_columns(
            in_timetable=~(_unplanned | is_unmarked & is_new_stop),
            planned_platform=pl.when(lacks_platform).then("usual").otherwise("planned_platform"),
        )
        .drop("is_usual", "usual")
    )
