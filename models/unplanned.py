"""What was decided on the day, and must be kept out of the timetable that predictions see.

These functions take rows of `core.calls`, before `models.preparation.prepare` has put them in order.
"""

import polars as pl

_EVENTS = ("arrival", "departure")
_TRAIN_HERE = ["train_number", "station"]
_unplanned = pl.col("unplanned").fill_null(False)


def with_replacements_merged(calls: pl.DataFrame) -> pl.DataFrame:
    """A cancelled train that ran under a replacement number is that train, with its own plan.

    The replacement's other calls are unplanned. One whose train has no row that day is an ordinary train.
    """
    if calls["stands_in_for"].is_null().all():
        return calls
    calls = calls.with_row_index("row")
    replaced = calls.select("service_date", stands_in_for="train_number")
    stand_ins = calls.drop_nulls("stands_in_for").join(replaced, on=replaced.columns, how="semi")
    taken_over = [_taken_over(calls, stand_ins, event) for event in _EVENTS]
    for events in taken_over:
        calls = calls.update(events.filter("ran").drop("stand_in", "ran"), on="row", include_nulls=True)
    merged = pl.concat(events["stand_in"] for events in taken_over)
    ran = pl.concat(events.filter("ran")["row"] for events in taken_over)
    row = pl.col("row")
    return (
        calls.filter(~row.is_in(merged.implode()))
        .with_columns(
            cancelled=pl.col("cancelled") & ~row.is_in(ran.implode()),
            unplanned=_unplanned | row.is_in(stand_ins["row"].implode()),
        )
        .drop("row")
    )


def _taken_over(calls: pl.DataFrame, stand_ins: pl.DataFrame, event: str) -> pl.DataFrame:
    """Each cancelled event with what its nearest stand-in did; the delay counts from the original plan."""
    planned, cancelled = f"planned_{event}", f"{event}_cancelled"
    keys = ["service_date", *_TRAIN_HERE]
    originals = calls.filter(cancelled).select("row", *keys, original=planned).drop_nulls("original")
    later_s = pl.col(planned) - pl.col("original")
    return (
        stand_ins.drop_nulls(planned)
        .rename({"row": "stand_in"})
        .with_columns(train_number="stands_in_for")
        .join(originals, on=keys)
        .sort(cancelled, later_s.abs(), "row", "stand_in")
        .filter(pl.col("row").is_first_distinct())
        .filter(pl.col("stand_in").is_first_distinct())
        .select(
            *["row", "stand_in", cancelled, f"{event}_forecast", "flag"],
            (pl.col(f"{event}_delay_s") + later_s).cast(calls.schema[f"{event}_delay_s"]),
            actual_platform=pl.coalesce("actual_platform", "planned_platform"),
            ran=~pl.col(cancelled),
        )
    )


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
