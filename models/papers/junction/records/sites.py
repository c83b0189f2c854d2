"""From the trains seen at a junction, and the settings, to the model's inputs."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.estimate.rates import LONGEST_INTERVAL_S, running_hours
from knockon._models.papers.junction.options import Options, Site
from knockon._models.papers.junction.theory.junction import APPROACHES, Junction
from knockon._models.railway.topology import Fork

# Trains this close are on parallel tracks, or are one train recorded twice.
SAME_MOMENT_S = 30
# The occupation time is read from this share of the shortest headways, where one train held up the next.
# With fewer headways, or a longer mean, no trains can be said to have followed closely, and it is assumed.
CLOSEST_SHARE = 0.05
FEWEST_HEADWAYS = 100
LONGEST_OCCUPATION_S = 300
# No block system lets trains follow this closely on one track.
SHORTEST_OCCUPATION_S = 60
# The chain's states grow with the fourth power of 1 / variation. The simulation takes the measured one.
LEAST_CHAIN_CV = 0.5


@dataclass(frozen=True)
class Fit:
    measured: Junction
    """With the variations as seen, for the simulation."""
    row: dict[str, Any]
    """Of `results.junction_sites`."""

    @property
    def published(self) -> Junction:
        """With the paper's Poisson arrivals, for the chain."""
        cv = max(self.measured.occupation_cv, LEAST_CHAIN_CV)
        return replace(self.measured, arrival_cv=1, occupation_cv=cv)

    @property
    def has_parallel_tracks(self) -> bool:
        return bool((self.row["shortest_headway_s"] or np.inf) < SHORTEST_OCCUPATION_S)


def fit_site(fork: Fork, site: Site, traffic: pl.DataFrame, records: pl.DataFrame, options: Options) -> Fit:
    """Rates come from `traffic`, which may be a timetable; headways and intervals from `records`."""
    hours = math.fsum(running_hours(traffic, ["station"])["count"])  # The same in any order of the days.
    modelled = traffic.drop_nulls("approach")
    seen = [modelled.filter(approach=name).height / hours for name in APPROACHES]
    freight = site.freight_per_hour
    to_b = modelled.filter(approach="A", next_station=fork.branch_b).height / hours
    to_b += freight.A * (freight.B / (freight.B + freight.C) if freight.B + freight.C else 0.5)

    headways = _headways(records)
    closest = np.sort(headways)[: round(CLOSEST_SHARE * len(headways)) * (len(headways) >= FEWEST_HEADWAYS)]
    is_measured = len(closest) > 0 and closest.mean() <= LONGEST_OCCUPATION_S
    minutes = closest.mean() / 60 if is_measured else options.assumed_occupation_min
    cv = closest.std() / closest.mean() if is_measured else LEAST_CHAIN_CV
    variations = [value for value in interval_cvs(records) if value is not None]

    junction = Junction(
        site.layout or "at-grade",
        tuple(rate / 60 + more for rate, more in zip(seen, freight.per_min, strict=True)),
        (float(site.occupation_min or minutes),) * 3,
        float(cv if site.occupation_cv is None else site.occupation_cv),
        min(to_b / (seen[0] + freight.A), 1) if seen[0] + freight.A else 0.5,
        float(np.mean(variations or 1)),
    )
    not_in_feeds = ["branches", "layout", "freight_per_hour"]
    not_in_feeds += [] if is_measured else ["occupation_min", "occupation_cv"]
    row = {
        **{name: getattr(fork, name) for name in ("station", "trunk", "branch_b", "branch_c")},
        "layout": junction.layout,
        "per_hour": 60 * sum(junction.per_min),
        "freight_per_hour": 60.0 * sum(freight.per_min),
        "other_per_hour": (traffic.height - modelled.height) / hours,
        "through_share": modelled["interpolated"].mean(),
        "share_to_b": junction.share_to_b,
        "headways": len(headways),
        "shortest_headway_s": float(closest.mean()) if len(closest) else None,
        "occupation_s": 60 * junction.occupation_min[0],
        "occupation_cv": junction.occupation_cv,
        "load": junction.bottleneck[0],
        "assumed": ", ".join(name for name in not_in_feeds if name not in site.model_fields_set) or None,
        "from_settings": ", ".join(sorted(site.model_fields_set - {"station"})) or None,
    }
    return Fit(junction, row)


def interval_cvs(records: pl.DataFrame) -> list[float | None]:
    """Per approach, the variation of the intervals between arrivals, as they were or else as planned."""
    arrival = pl.coalesce("actual_arrival", "planned_reaches")
    intervals = [_gaps(records.filter(approach=name), arrival) for name in APPROACHES]
    return [float(gaps.std() / gaps.mean()) if len(gaps) > 1 else None for gaps in intervals]


def _headways(records: pl.DataFrame) -> NDArray[np.float64]:
    """On the trunk's two tracks, between trains whose times are recorded and not interpolated."""
    recorded, approach = records.filter(~pl.col("interpolated")), pl.col("approach")
    inbound = _gaps(recorded.filter(approach == "A"), pl.col("actual_arrival"))
    outbound = _gaps(recorded.filter(approach != "A"), pl.col("actual_departure"))
    return np.concatenate([inbound, outbound])


def _gaps(trains: pl.DataFrame, time: pl.Expr) -> NDArray[np.float64]:
    gaps = np.diff(trains.select(time).to_series().drop_nulls().sort().to_numpy().astype(float))
    return gaps[(gaps >= SAME_MOMENT_S) & (gaps <= LONGEST_INTERVAL_S)]
