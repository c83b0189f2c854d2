"""Trains that have not run borrow their own losses from recorded trains, their lenders.

The unit that is lent is a hop: a call's departure and every event up to and including the next call's
arrival. Where possible, a run takes all its hops from one recorded run. An error in one recorded time cancels
between that run's successive hops, whereas independently drawn hops would add such errors up.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from knockon._models.records.calls import along_run, time_of_day_s
from knockon._models.stats.groups import key_of

SAME_TRAIN, LINE, LIKE_TRAINS, NOBODY = HOW = (
    "the same train that day",
    "a whole run of its line",
    "like trains on the same section",
    "nobody",
)
# A lender is drawn from this many runs, nearest by time of day: about two trains over a month of weekdays.
NEAREST_RUNS = 40
# A train whose start or end is planned further than this from the recorded plan counts as a different train,
# and keeps neither the recorded losses nor the recorded stock.
SAME_TRAIN_S = 300

_DAY_S = 86_400


@dataclass(frozen=True)
class Hops:
    """The calls and runs, reduced to the keys by which lenders are matched. The keys are hashes."""

    calls: pl.DataFrame
    runs: pl.DataFrame

    @classmethod
    def of(cls, calls: pl.DataFrame) -> "Hops":
        has_record = pl.col("actual_arrival").is_not_null() | pl.col("actual_departure").is_not_null()
        ran = ~pl.col("cancelled") & ~pl.col("diverted")
        hop = key_of("station", "next_station")
        hops = calls.select(
            *["run", "service_date", "train_number", "line", "direction", "origin"],
            row=pl.int_range(pl.len()),
            hop=hop,
            like=key_of(hop, "category", "passes", along_run("passes", -1)),
            clock_s=time_of_day_s,
            lends=has_record & ran & ~along_run("cancelled", -1).fill_null(False),
            ran=ran,
            stop=key_of(hop, "passes").hash(),
        )
        runs = hops.group_by("run", maintain_order=True).agg(
            pl.col("service_date", "train_number", "line", "direction", "row", "clock_s", "origin").first(),
            end_s=pl.col("clock_s").last(),
            lends=pl.col("lends").any() & pl.col("ran").all(),
            stops=pl.col("stop").sum(),
        )
        runs = runs.with_columns(pattern=key_of("line", "stops"), service=key_of("line", "direction"))
        return cls(hops.select("run", "row", "hop", "like", "clock_s", "lends", "origin"), runs)


def with_same_trains(timetable: pl.DataFrame, recorded: Hops) -> pl.DataFrame:
    """Sets `origin` for runs recorded that day with the same number and stops, at about the same times."""
    planned, key = Hops.of(timetable), ["service_date", "train_number", "stops"]
    # Coupled portions may share their number, stops and times.
    portion = pl.int_range(pl.len()).over(*key, "clock_s").alias("portion")
    same = (
        planned.runs.with_columns(portion)
        .join(recorded.runs.with_columns(portion), on=[*key, "portion"], suffix="_then")
        .filter(_moved_s("clock_s") <= SAME_TRAIN_S, _moved_s("end_s") <= SAME_TRAIN_S)
        .sort(_moved_s("clock_s"), "row", "row_then")
        .filter(pl.col("run").is_first_distinct() & pl.col("run_then").is_first_distinct())
        .select("run", offset=pl.col("row_then") - pl.col("row"))
    )
    rows = planned.calls.join(same, on="run", how="left", maintain_order="left")
    return timetable.with_columns(origin=rows["row"] + rows["offset"])


def _moved_s(clock: str) -> pl.Expr:
    return ((pl.col(clock) - pl.col(f"{clock}_then") + _DAY_S // 2) % _DAY_S - _DAY_S // 2).abs()


def lenders(planned: Hops, recorded: Hops, rng: np.random.Generator) -> pl.DataFrame:
    """For each planned call, `lender`, which is a row of the recorded calls, and `how` it was found.

    In order of preference, the lender is the same train on that day, a run of the line with the same stops, a
    run of the line and direction that has this hop, or a similar train on this hop. Failing those, it is any
    train on this hop, or null.
    """
    new = planned.runs.filter(pl.col("origin").is_null())
    new = new.with_columns(draw=rng.random(new.height))
    runs, hops = recorded.runs.filter("lends"), recorded.calls.filter("lends")
    new = new.select(
        "run",
        "draw",
        offset=_drawn(new, runs, "pattern", "row") - new["row"],
        lending_run=_drawn(new, runs, "service", "run"),
    )
    calls = planned.calls.join(new, on="run", how="left", maintain_order="left")
    calls = calls.with_columns(whole=pl.col("row") + pl.col("offset"))
    rest = calls.filter(pl.col("origin").is_null() & pl.col("whole").is_null())
    hops = hops.filter(pl.col("hop").is_in(rest["hop"].implode()))
    of_run = hops.select("hop", lending_run="run", part="row").unique(["hop", "lending_run"], keep="first")
    rest = rest.with_columns(
        alike=_drawn(rest, hops, "like", "row").fill_null(_drawn(rest, hops, "hop", "row"))
    ).join(of_run, on=["hop", "lending_run"], how="left")
    calls = calls.join(rest.select("row", "part", "alike"), on="row", how="left", maintain_order="left")
    ways = [("origin", SAME_TRAIN), ("whole", LINE), ("part", LINE), ("alike", LIKE_TRAINS)]
    how = [pl.when(pl.col(column).is_not_null()).then(pl.lit(words, pl.Enum(HOW))) for column, words in ways]
    return calls.select(
        lender=pl.coalesce(column for column, _ in ways),
        how=pl.coalesce(*how, pl.lit(NOBODY, pl.Enum(HOW))),
    )


def _drawn(borrowers: pl.DataFrame, offers: pl.DataFrame, key: str, column: str) -> pl.Series:
    """For each borrower, `column` of an offer with its `key`, drawn from the nearest by time of day."""
    offers = offers.select(key, "clock_s", value=column).sort(key, "clock_s", "value")
    groups = (
        offers.with_row_index().group_by(key).agg(start=pl.col("index").min().cast(pl.Int64), size=pl.len())
    )
    start, size = borrowers.join(groups, on=key, how="left", maintain_order="left").select("start", "size")
    order = (
        offers.join(groups, on=key, maintain_order="left")["start"] * _DAY_S + offers["clock_s"]
    ).to_numpy()
    wanted = (start.fill_null(0) * _DAY_S + borrowers["clock_s"]).to_numpy()
    middle = (np.searchsorted(order, wanted) + np.searchsorted(order, wanted, side="right")) // 2
    width = size.cast(pl.Int64).clip(upper_bound=NEAREST_RUNS)
    lowest = (pl.Series(middle) - width // 2).clip(start, start + size - width)
    chosen = (lowest + (borrowers["draw"] * width).cast(pl.Int64)).cast(pl.Int64)
    return offers["value"].gather(chosen)
