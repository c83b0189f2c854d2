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

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from knockon._models.calls import along_run, local_hour, planned_leaves, planned_time, within_hours
from knockon._models.groups import key_of
from knockon._models.railway.topology import Topology

_RUN = ["service_date", "run", "run_id", "train_number", "line", "direction", "category", "utc_offset_s"]
_TIMES = ["planned_arrival", "planned_departure", "actual_arrival", "actual_departure"]
_FLAGS = ["passes", "arrives", "departs", "leads", "cancelled", "diverted"]
_CALL = [*_RUN, *_TIMES, *_FLAGS, "station", "platform", "held_platform"]

has_arrival, has_departure = (pl.col(f"planned_{event}").is_not_null() for event in ("arrival", "departure"))


@dataclass(frozen=True)
class Railway:
    topology: Topology
    hours: tuple[int, int]

    def passages(self, calls: pl.DataFrame, stations: Sequence[str] = ()) -> pl.DataFrame:
        """From calls or a timetable, in running order: all runs, or the whole of those through the stations.

        The result is not kept, because that of a whole country is larger than its calls.
        """
        if "actual_arrival" not in calls.columns:
            unknown = dict.fromkeys(["actual_arrival", "actual_departure"], pl.lit(None, pl.Int64))
            calls = calls.with_columns(**unknown, held_platform="platform", cancelled=False, diverted=False)
        rows = calls.select(*_CALL, "next_station", share=0.0).with_row_index("call")
        hop, run_through = ["station", "next_station"], self.topology.run_through
        if stations:
            passing = rows.join(run_through.filter(pl.col("through").is_in(stations)), on=hop, how="semi")
            runs = pl.concat([rows.filter(pl.col("station").is_in(stations))["run"], passing["run"]])
            rows = rows.filter(pl.col("run").is_in(runs.unique().implode()))
        return (
            pl.concat([rows, _interpolated(rows, run_through)])
            .sort(pl.col("call") + pl.col("share") / 2)
            .with_columns(
                interpolated=pl.col("share") > 0,
                in_hours=within_hours(local_hour, self.hours),
                previous_station=along_run("station", 1),
                next_station=along_run("station", -1),
                planned_reaches=planned_time,
                planned_leaves=planned_leaves,
                reaches=pl.when(has_arrival).then("actual_arrival").otherwise("actual_departure"),
                leaves=pl.when(has_departure).then("actual_departure").otherwise("actual_arrival"),
            )
            .with_columns(leads=_leads())
        )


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
    added = hops.join(run_through, on=["station", "next_station"])
    no_platform = dict.fromkeys(["platform", "held_platform"], pl.lit(None, pl.String))
    added = added.with_columns(
        **times, **no_platform, station="through", passes=True, arrives=False, departs=False
    )
    return added.select(rows.columns)


def _leads() -> pl.Expr:
    """Portions are coupled if they are planned to leave one platform together for the same neighbour.

    This also works without platforms. Where a run ends, its call tells whether it arrived coupled.
    """
    departure = key_of("station", "platform", "next_station", "planned_leaves", "cancelled")
    is_first = departure.is_first_distinct() & ~pl.col("cancelled")
    return pl.when(pl.col("next_station").is_null()).then("leads").otherwise(is_first)
