"""What was decided on the day, and must be kept out of the timetable that predictions see.

This takes rows of `core.calls_as_run`, before `models.preparation.prepare` has put them in order.
"""

import polars as pl

_TRAIN_HERE = ["train_number", "station"]
_unplanned = pl.col("unplanned").fill_null(False)


def with_timetable_marked(calls: pl.DataFrame, past: pl.DataFrame | None) -> pl.DataFrame:
    """Adds `in_timetable`, false for the extra trains and stops of test days, which are those with a `past`.

    Training tells what a feed does not: a diverted run's usual stops, if none of its stops is marked as
    added, and the planned platform of a cancelled call, which some feeds erase.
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
