"""The records behind a drawing. They come straight from `core.calls`, so nothing needs a refresh."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import polars as pl

from knockon._flows.refresh.calls import load_calls
from knockon._flows.settings.schema import Settings
from knockon._models.railway.topology import Topology, learn_topology
from knockon._warehouse.connection import Connection, scalar
from knockon._warehouse.frames import fetch_frame

# A week has every kind of day, so more would show no new lines.
TOPOLOGY_DAYS = 7


@dataclass
class Records:
    db: Connection
    source: str
    settings: Settings

    @cached_property
    def days(self) -> list[date]:
        query = "select service_date from core.coverage where source = ? order by 1"
        return [day for (day,) in self.db.execute(query, [self.source]).fetchall()]

    @cached_property
    def names(self) -> dict[str, str]:
        query = "select station, name from core.stations where source = ?"
        return dict(self.db.execute(query, [self.source]).fetchall())

    def name(self, station: str) -> str:
        return self.names.get(station, station)

    def newest_day(self, station: str) -> date:
        """The newest with over half the usual measured calls: today is thin, and a timetable has none."""
        query = """with days as (
                select service_date, count(coalesce(actual_arrival, actual_departure)) as measured
                from core.calls where source = ? and station = ? group by service_date
            )
            select service_date from days
            order by 2 * measured > (select median(measured) from days where measured > 0) desc,
                service_date desc
            limit 1"""
        day: date = scalar(self.db, query, self.source, station)
        return day

    def topology(self, day: date) -> Topology:
        """The railway on the loaded days nearest to this one."""
        nearest = sorted(self.days, key=lambda other: abs(other - day))[:TOPOLOGY_DAYS]
        return learn_topology(load_calls(self.db, self.source, nearest, self.settings))

    def calls(self, days: Sequence[date], stations: Iterable[str]) -> pl.DataFrame:
        """The whole runs that call at any of the stations, with the night trains of the days around."""
        around = sorted({day + timedelta(shift) for day in days for shift in (-1, 0, 1)})
        return load_calls(self.db, self.source, around, self.settings, calling_at=sorted(stations))

    def calls_along(self, topology: Topology, days: Sequence[date], way: Sequence[str]) -> pl.DataFrame:
        """The whole runs that call at or may run through any of the way's stations."""
        before = topology.run_through.filter(pl.col("through").is_in(way))["station"]
        return self.calls(days, {*way, *before})

    def hindrances(self, days: Sequence[date], stations: Sequence[str]) -> pl.DataFrame:
        query = """select service_date, station, train_number, by_train_number, kind, event,
                delay_s, confidence, epoch_ms(planned_time) // 1000 as planned_s
            from results.hindrances
            where source = $1 and service_date between $2 - 1 and $3 + 1 and station in (select unnest($4))"""
        return fetch_frame(self.db, query, self.source, days[0], days[-1], list(stations))
