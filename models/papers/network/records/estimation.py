"""A corridor's stations and sections, measured from the trains along it."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import polars as pl

from knockon._models.errors import ModelError
from knockon._models.estimate.rates import LONGEST_INTERVAL_S, running_hours
from knockon._models.papers.network.options import Options
from knockon._models.papers.network.records.corridors import Corridor
from knockon._models.records.calls import Rules
from knockon._models.stats.groups import grouped

# A direction's platform tracks are the fewest that take this share of its trains.
PLATFORM_SHARE = 0.9
# Where the traffic changes by this share, a section ends.
TRAFFIC_STEP = 0.2
# Fewer intervals between trains give neither a variation nor a headway worth using.
FEWEST_INTERVALS = 30
# The largest coefficient of variation that a network's layout accepts.
LARGEST_CV = 5

# `4a` and `4b` are one track: a train on either blocks the way through.
_track = pl.col("platform").cast(pl.String).str.replace(r"^(\d+)[a-f]([-/+]?[a-f])*$", "$1")
_UNUSED = ["direction", "category", "train_number", "call", "run", "share", "^.*station$"]
_in_direction = pl.col("comes") | pl.col("goes")


@dataclass
class Measured:
    """A component's inputs, as in `results.network_components`."""

    component: str
    kind: str
    per_hour: float
    arrival_cv: float
    occupation_cv: float
    tracks: int = 1
    occupation_s: float = 0
    headway_s: float = 0
    exit_headway_s: float = 0
    free_running_s: float = 0
    free_running_sd_s: float = 0
    assumed: list[str] = field(default_factory=list)

    def assume(self, **values: Any) -> None:
        """Set each value that is not None, and list it as assumed."""
        for name, value in values.items():
            if value is not None:
                setattr(self, name, value)
                self.assumed += [] if name in self.assumed else [name]


class Survey:
    """The trains that ran at a corridor's stations in the chosen hours, coupled portions as one."""

    def __init__(self, rows: pl.DataFrame, corridor: Corridor, rules: Rules, options: Options) -> None:
        self.corridor, self.rules, self.options = corridor, rules, options
        trains = rows.drop(_UNUSED).filter(pl.col("in_hours") & pl.col("leads"))
        platform, platforms = grouped(trains, ["platform"])
        trains = trains.with_columns(
            track=platforms.select(_track.cast(pl.Categorical)).to_series().gather(platform)
        )
        by_position = trains.partition_by("position", as_dict=True)
        self.at = [by_position.get((n,), trains.clear()) for n in range(len(corridor.stations))]
        self.link_rates = [_per_hour(rows.filter("goes")) for rows in self.at[:-1]]
        if 0 in self.link_rates:
            here, there = corridor.stations[self.link_rates.index(0) :][:2]
            raise ModelError(f"no train runs from {here} to {there} in the chosen hours")

    def nodes(self) -> list[int]:
        """The stations that are components: as named, or the ends and where trains overtake or part."""
        stations = self.corridor.stations
        if named := self.corridor.named:
            return [n for n, name in enumerate(stations) if name in named.stations]
        inner = [
            n
            for n in range(1, len(stations) - 1)
            if len(self._platforms(n)) > 1
            or min(rates := self.link_rates[n - 1 : n + 1]) < (1 - TRAFFIC_STEP) * max(rates)
        ]
        return [0, *inner, len(stations) - 1]

    def _platforms(self, position: int) -> list[str]:
        used = self.at[position].filter(_in_direction).drop_nulls("track").group_by("track").len()
        taken_before = pl.col("len").cum_sum() - pl.col("len")
        busiest = used.sort("len", "track", descending=[True, False])
        return busiest.filter(taken_before < PLATFORM_SHARE * pl.col("len").sum())["track"].to_list()

    def station(self, position: int) -> Measured:
        """The direction's own tracks, with every train that uses them."""
        platforms = self._platforms(position)
        trains = self.at[position].filter(_in_direction | pl.col("track").is_in(platforms))
        stands_s = pl.when("passes").then(0).otherwise(pl.col("handling_s").fill_null(self.rules.stand_in_s))
        held_s = (stands_s + self.rules.clearance_s).clip(1)
        mean, sd = trains.select(mean=held_s.mean().fill_null(1), sd=held_s.std(ddof=0).fill_null(0)).row(0)
        name = self.corridor.stations[position]
        station = Measured(
            name, "station", _per_hour(trains), 1, min(sd / mean, LARGEST_CV), len(platforms), mean
        )
        _set_arrival_cv(station, trains, "reaches")
        station.assume(tracks=None if platforms else self.options.assumed_tracks)
        if trains["handling_s"].is_null().all():
            station.assume(occupation_s=mean, occupation_cv=station.occupation_cv)
        return station

    def section(self, start: int, end: int) -> Measured:
        entering, leaving = self.at[start].filter("goes"), self.at[end].filter("comes")
        through = _through(entering, leaving)
        here, there = self.corridor.stations[start], self.corridor.stations[end]
        if through.is_empty():
            raise ModelError(f"no train runs all the way from {here} to {there} in the chosen hours")
        free_s = (through["free_reaches_end"] - through["free_leaves"]).to_numpy()
        rate = sum(self.link_rates[start:end]) / (end - start)
        section = Measured(f"{here} - {there}", "section", rate, 1, self.options.headway_cv)
        _set_arrival_cv(section, entering, "leaves")
        section.free_running_s, section.free_running_sd_s = float(free_s.mean()), float(free_s.std())
        section.assume(tracks=1, occupation_cv=self.options.headway_cv)
        if (through["unmeasured_reaching_end"] != through["unmeasured_leaving"]).sum() > through.height / 2:
            section.assume(free_running_s=section.free_running_s)
        for name, trains, time in (("headway_s", entering, "leaves"), ("exit_headway_s", leaving, "reaches")):
            self._set_headway(section, name, _intervals(trains.filter(~pl.col("interpolated")), pl.col(time)))
        return section

    def _set_headway(self, section: Measured, name: str, intervals: pl.Series) -> None:
        shortest, longest = self.options.shortest_headway_s, self.options.longest_headway_s
        is_enough = len(intervals) >= FEWEST_INTERVALS
        low = intervals.quantile(self.options.headway_quantile) if is_enough else None
        if low is not None and shortest <= low <= longest:
            setattr(section, name, low)
        else:
            section.assume(**{name: shortest if low is not None and low < shortest else longest})

    def progress(self, start: int, end: int) -> list[float]:
        """The share of a section's free running time that lies before each station after its first."""
        free_s = (pl.col("free_reaches_end") - pl.col("free_leaves")).mean().fill_null(0).clip(1)
        links = [
            _through(here, there).select(free_s).item() for here, there in pairwise(self.at[start : end + 1])
        ]
        return [sum(links[: n + 1]) / sum(links) for n in range(len(links))]


def _through(entering: pl.DataFrame, leaving: pl.DataFrame) -> pl.DataFrame:
    ends = leaving.select(
        "trip", free_reaches_end="free_reaches", unmeasured_reaching_end="unmeasured_reaching"
    )
    return entering.select("trip", "free_leaves", "unmeasured_leaving").join(
        ends, on="trip", maintain_order="left"
    )


def _per_hour(trains: pl.DataFrame) -> float:
    return trains.height / float(running_hours(trains, [])["count"].sum()) if trains.height else 0.0


def _set_arrival_cv(part: Measured, trains: pl.DataFrame, time: str) -> None:
    """With too few intervals to measure it, arrivals are assumed to be random, as in the paper."""
    gaps = _intervals(trains, pl.coalesce(time, f"planned_{time}")).to_numpy()
    if len(gaps) >= FEWEST_INTERVALS and gaps.any():
        part.arrival_cv = min(float(gaps.std() / gaps.mean()), LARGEST_CV)
    else:
        part.assume(arrival_cv=1.0)


def _intervals(trains: pl.DataFrame, time: pl.Expr) -> pl.Series:
    gaps = trains.select(time.drop_nulls().sort().diff().drop_nulls()).to_series()
    return gaps.filter(gaps <= LONGEST_INTERVAL_S)
