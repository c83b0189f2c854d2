"""Every train at every station of its way, whether or not the feed has a row there.

A passage has its run's columns, its planned and actual arrival and departure, and:

    interpolated                    the feed has no row, so the times are estimated and there is no platform
    call                            position in the calls of its own row, or else of the row before it
    share                           how far it lies from that row to the next, in time; 0 at a row
    previous_station, next_station  physical neighbours
    reaches, leaves                 actual arrival and departure; where only one is planned, it is both
    planned_reaches, _leaves        the same as planned
    leads                           it runs, and is the one row that stands for its coupled portions
    in_hours                        planned within the study's hours
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from knockon._models.railway.topology import Topology
from knockon._models.records.calls import along_run, local_hour, planned_leaves, planned_time, within_hours
from knockon._models.stats.groups import first_equal, key_of

_RUN = ["service_date", "run_id", "train_number", "line", "direction", "category", "utc_offset_s"]
_TIMES = ["planned_arrival", "planned_departure", "actual_arrival", "actual_departure"]
_FLAGS = ["passes", "arrives", "departs", "leads", "cancelled", "diverted"]
_CALL = [*_TIMES, *_FLAGS, "station", "platform", "held_platform"]

has_arrival, has_departure = (pl.col(f"planned_{event}").is_not_null() for event in ("arrival", "departure"))


@dataclass(frozen=True)
class Railway:
    topology: Topology
    hours: tuple[int, int]

    def passages(self, calls: pl.DataFrame, *kept: str) -> pl.DataFrame:
        """The passages of calls, of a timetable or of the result of `near`. `kept` names further columns."""
        return with_run_through(calls, self.topology.run_through, [*_RUN, *kept]).with_columns(
            in_hours=within_hours(local_hour, self.hours),
            previous_station=along_run("station", 1),
            planned_reaches=planned_time,
            planned_leaves=planned_leaves,
            reaches=pl.when(has_arrival).then("actual_arrival").otherwise("actual_departure"),
            leaves=pl.when(has_departure).then("actual_departure").otherwise("actual_arrival"),
        )

    def near(self, calls: pl.DataFrame, stations: Collection[str], *kept: str) -> pl.DataFrame:
        """The calls from which the passages at these stations are worked out, with their position as `call`.

        These are the calls at the stations, the calls after which a train runs through one, and one call on
        either side. A run that leaves the stations and comes back is numbered as two runs.
        """
        hop, stations = key_of("station", "next_station"), list(stations)
        passing = self.topology.run_through.filter(pl.col("through").is_in(stations)).select(hop).to_series()
        touches = pl.col("station").is_in(stations) | hop.is_in(passing.implode())
        is_near = pl.any_horizontal("touches", *(along_run("touches", rows) for rows in (1, -1)))
        marked = calls.select("run", touches=touches)
        call = marked.select(is_near.fill_null(False)).to_series().arg_true()
        begins = ((pl.col("call").diff() != 1) | (pl.col("run").diff() != 0)).fill_null(True)
        needed = {"run", *_RUN, *_CALL, *kept}
        near = (
            calls.select(name for name in calls.columns if name in needed)[call]
            .with_columns(call=call)
            .with_columns(run=begins.cum_sum())
        )
        return near.with_columns(next_station=along_run("station", -1))


def with_run_through(calls: pl.DataFrame, run_through: pl.DataFrame, kept: Sequence[str]) -> pl.DataFrame:
    """The passages with their times, flags and platforms, and these columns of their runs."""
    if "actual_arrival" not in calls.columns:
        unknown = dict.fromkeys(["actual_arrival", "actual_departure"], pl.lit(None, pl.Int64))
        calls = calls.with_columns(**unknown, held_platform="platform", cancelled=False, diverted=False)
    numbered = calls if "call" in calls.columns else calls.with_row_index("call")
    rows = numbered.select("call", "run", *kept, *_CALL, "next_station", share=0.0)
    both = pl.concat([rows, _interpolated(rows, run_through)], rechunk=True).drop("next_station")
    passages = both[np.argsort(both["call"].to_numpy(), kind="stable").astype(np.uint32)]
    passages = passages.with_columns(interpolated=pl.col("share") > 0, next_station=along_run("station", -1))
    return passages.with_columns(leads=_leads(passages))


def _interpolated(rows: pl.DataFrame, run_through: pl.DataFrame) -> pl.DataFrame:
    """A row for each station that a train runs through between two of its rows."""
    hops = rows.drop("share").with_columns(
        planned_departure=planned_leaves,
        planned_arrival=planned_time.shift(-1),
        actual_arrival=pl.col("actual_arrival").shift(-1),
    )

    def passing_time(kind: str) -> pl.Expr:
        start, end = pl.col(f"{kind}_departure"), pl.col(f"{kind}_arrival")
        return start + ((end - start) * pl.col("share")).round().cast(pl.Int64)

    times = {name: passing_time(name.partition("_")[0]) for name in _TIMES}
    added = hops.join(run_through, on=["station", "next_station"], maintain_order="left_right")
    no_platform = dict.fromkeys(["platform", "held_platform"], pl.lit(None, pl.Categorical))
    added = added.with_columns(
        **times, **no_platform, station="through", passes=True, arrives=False, departs=False
    )
    return added.select(rows.columns)


def _leads(passages: pl.DataFrame) -> pl.Expr:
    """Whether each passage is the one that stands for its train's coupled portions.

    Portions are coupled if they are planned to leave one platform together for the same neighbour. This also
    works without platforms. Where a run ends, the call's own `leads` tells whether it arrived coupled.
    """
    first = first_equal(passages, ["station", "platform", "next_station", planned_leaves, "cancelled"])
    leads = first == np.arange(passages.height)
    return (
        pl.when(pl.col("next_station").is_null())
        .then("leads")
        .otherwise(pl.lit(leads) & ~pl.col("cancelled"))
    )
