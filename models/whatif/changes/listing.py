"""Giving another timetable the rows that the records' feed would have, so that its trains can be matched.

Feeds differ in how far they follow a train, and in whether they have rows where it does not stop (passings).
A stretch is the part of a run from one stop to the next, or between a stop and an end of the run. Its `way`
is the pair of stations at its ends.
"""

import polars as pl

from knockon._models.records.calls import along_run, planned_leaves, planned_time
from knockon._models.stats.groups import key_of

_starts, _ends = (along_run("run", rows).is_null() for rows in (1, -1))
_passes = pl.col("passes")


def listed_like(recorded: pl.DataFrame, timetable: pl.DataFrame) -> pl.DataFrame:
    """The timetable with rows dropped and added to match the records. A run with no row left disappears."""
    stretches = _with_stretches(recorded.filter(~pl.col("diverted")))
    calls = _without_unlisted_ends(_within(recorded, timetable), recorded)
    calls = _without_unlisted_stops(calls, stretches)
    calls = _without_unlisted_passings(_with_stretches(calls), stretches)
    calls = _with_listed_passings(_with_stretches(calls), stretches).select(timetable.columns)
    return calls.with_columns(previous_station=along_run("station", 1), next_station=along_run("station", -1))


def _among(column: str, values: pl.Series) -> pl.Expr:
    return pl.col(column).is_in(values.unique().implode())


def _within(recorded: pl.DataFrame, timetable: pl.DataFrame) -> pl.DataFrame:
    """Cut the runs where they leave the recorded area, and drop the passings at unknown stations.

    A run that goes on beyond a station at which the recorded trains really end is an extension, and keeps its
    stops.
    """
    is_known = _among("station", recorded["station"])
    edges = recorded.filter(
        _starts & pl.col("planned_arrival").is_not_null() | _ends & pl.col("planned_departure").is_not_null()
    )
    is_edge = pl.when(is_known).then(_among("station", edges["station"]))
    before, after = is_edge.forward_fill().over("run"), is_edge.backward_fill().over("run")
    is_beyond = pl.coalesce(before, after, True) & (before.is_null() | after.is_null())
    return timetable.filter(is_known | ~(is_beyond | _passes))


def _without_unlisted_ends(calls: pl.DataFrame, recorded: pl.DataFrame) -> pl.DataFrame:
    """Drop the passings before a run's first stop and after its last, where the records have no passings."""
    stops_made = (~_passes).cum_sum().over("run")
    is_beyond = _passes & ((stops_made == 0) | (stops_made == stops_made.max().over("run")))
    return calls.filter(~is_beyond | _among("station", recorded.filter(_passes)["station"]))


def _with_stretches(calls: pl.DataFrame, is_no_stop: pl.Expr = _passes) -> pl.DataFrame:
    """Add to each row the columns of the stretch that it begins or lies in."""
    is_between = is_no_stop & ~_starts & ~_ends

    def at_start(value: pl.Expr) -> pl.Expr:
        return pl.when(~is_between).then(value).forward_fill()

    def at_end(value: pl.Expr) -> pl.Expr:
        return pl.when(~is_between).then(value).shift(-1).backward_fill()

    station = pl.col("station")
    return calls.with_columns(
        stretch=(~is_between).cum_sum(),
        way=pl.when(~_ends).then(key_of(at_start(station), at_end(station))),
        start=at_start(planned_leaves),
        length_s=at_end(planned_time) - at_start(planned_leaves),
        is_between=is_between,
        is_direct=~is_between & ~is_between.shift(-1, fill_value=False),
    )


def _without_unlisted_stops(calls: pl.DataFrame, recorded: pl.DataFrame) -> pl.DataFrame:
    """Drop the stops at unknown stations that the records' feed seems merely to omit.

    A stop is dropped if some recorded train had at least as much planned time between the known stops on
    either side. Otherwise the stop is new, and stays.
    """
    is_unknown = ~_among("station", recorded["station"])
    longest = recorded.group_by("way").agg(longest_s=pl.col("length_s").max())
    calls = _with_stretches(calls, _passes | is_unknown).join(
        longest, on="way", how="left", maintain_order="left"
    )
    is_unlisted = pl.col("is_between") & is_unknown & (pl.col("length_s") <= pl.col("longest_s"))
    return calls.filter(~is_unlisted.fill_null(False))


def _without_unlisted_passings(calls: pl.DataFrame, recorded: pl.DataFrame) -> pl.DataFrame:
    """Drop the passings that the records lack, on the ways that recorded trains ran without any.

    On a way that no recorded train took, the passings stay, because they tell which sections to borrow from.
    """
    passing = key_of("way", "station")
    listed = recorded.filter("is_between").select(passing.unique()).to_series()
    is_unlisted = _among("way", recorded.filter("is_direct")["way"]) & ~passing.is_in(listed.implode())
    return calls.filter(~(pl.col("is_between") & is_unlisted))


def _with_listed_passings(calls: pl.DataFrame, recorded: pl.DataFrame) -> pl.DataFrame:
    """Add the passings that all recorded trains on a way list, where the timetable has none.

    They are copied from a recorded train, if possible of the same number or line, and their times are scaled
    to the new running time.
    """
    lacking = calls.filter("is_direct", ~_among("way", recorded.filter("is_direct")["way"]))
    passings = recorded.filter("is_between", _among("way", lacking["way"]))
    if passings.is_empty():
        return calls
    lacking = lacking.with_columns(lender=None)
    for likeness in (["train_number"], ["line"], []):
        first = passings.group_by("way", *likeness).agg(found=pl.col("stretch").min())
        lacking = lacking.join(first, on=["way", *likeness], how="left")
        lacking = lacking.with_columns(lender=pl.coalesce("lender", "found")).drop("found")
    times = ["planned_arrival", "planned_departure"]
    shares = (pl.col(times) - pl.col("start")) / pl.col("length_s").clip(1)
    passings = passings.select("station", "platform", shares, lender="stretch").with_row_index("place", 1)
    added = (
        lacking.drop("station", "platform", *times)
        .join(passings, on="lender")
        .with_columns(
            (pl.col(times) * pl.col("length_s")).round().cast(pl.Int64) + pl.col("start"),
            held_platform="platform",
            passes=True,
            arrives=False,
            departs=False,
            train=pl.int_range(1, pl.len() + 1, dtype=pl.UInt32) + calls["train"].max(),
        )
    )
    both = pl.concat([calls, added], how="diagonal_relaxed")
    return both.sort("stretch", "place", maintain_order=True)
