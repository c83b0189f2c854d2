"""From the trains seen at the merges to solved decision models: types, rates, speeds and delay laws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from knockon._models.delays.laws import DelayLaws, fit_laws
from knockon._models.errors import ModelError
from knockon._models.estimate.rates import running_hours
from knockon._models.outcome import Outcome
from knockon._models.papers.dispatch.options import Options
from knockon._models.papers.dispatch.records.merges import Merge, departures, find_merges, with_records
from knockon._models.papers.dispatch.theory.junction import Junction, TrainType
from knockon._models.papers.dispatch.theory.process import build
from knockon._models.papers.dispatch.theory.solving import Solution, value_iteration
from knockon._models.study import Study

TYPE_NAMES = {1: ["train"], 2: ["fast", "slow"], 3: ["fast", "medium", "slow"]}
# Categories whose running times differ by less than this factor are one type.
SAME_TYPE_FACTOR = 1.1
# Times in whole minutes can give a running time of zero, and so an infinite speed.
SHORTEST_RUNNING_S = 30


@dataclass(frozen=True)
class Fitted:
    merge: Merge
    trains: pl.DataFrame
    """Its `departures`, `with_records`, and the `law` of each."""
    types: dict[str, TrainType]
    """By category."""
    solution: Solution

    @property
    def junction(self) -> Junction:
        return self.solution.process.states.junction

    def type_on(self, track: int, category: str) -> TrainType:
        """A train of a kind not seen on its track is taken for that track's most frequent."""
        rates, kind = self.junction.tracks[track], self.types.get(category)
        return kind if kind in rates else max(rates, key=rates.__getitem__)


@dataclass(frozen=True)
class Fit:
    merges: list[Fitted]
    laws: DelayLaws
    """Of the delay with which a train is ready to leave a merge."""


def trains_at_merges(study: Study, options: Options) -> tuple[list[Merge], pl.DataFrame]:
    """The merges that are modelled, and their `departures` in both periods, `with_records`."""
    found = enumerate(find_merges(study.railway.topology, study.stations))
    merges = [
        merge
        for rank, merge in found
        if rank < options.merges or [merge.station, merge.to_station] in options.also
    ]
    if not merges:
        return [], pl.DataFrame()
    return merges, with_records(
        departures(study.railway, study.calls, merges), study.calls, options.shortest_stop_s
    )


def fit(merges: list[Merge], trains: pl.DataFrame, options: Options, outcome: Outcome) -> Fit | None:
    laws = fit_laws(trains.with_columns(arrival_delay_s="delay_s", arrives=True, in_hours=True))
    fitted = []
    for own in trains.with_columns(law=laws.of(trains)).partition_by("merge", maintain_order=True):
        merge = merges[own["merge"][0]]
        with outcome.isolated(merge.station):
            try:
                fitted.append(_fit_merge(merge, own, options))
            except ModelError as error:
                outcome.note("not possible", f"No decision model: {error}.", merge.station)
    return Fit(fitted, laws) if fitted else None


def _fit_merge(merge: Merge, trains: pl.DataFrame, options: Options) -> Fitted:
    name = f"{merge.station} to {merge.to_station}"
    used = trains["track"].unique().sort().to_list()
    if len(used) < 2:
        raise ModelError(f"{name}: in these hours all trains come from one side")
    merge = Merge(merge.station, merge.to_station, merge.end_station, tuple(merge.origins[t] for t in used))
    trains = trains.with_columns(track=pl.col("track").rank("dense").cast(pl.Int64) - 1)

    groups = _by_running_time(trains)
    length_km = options.top_speed_kmh * groups[0][1] / 3600
    types = {
        category: TrainType(type_name, 3600 * length_km / running_s, options.start_loss_min)
        for type_name, (categories, running_s) in zip(TYPE_NAMES[len(groups)], groups, strict=True)
        for category in categories
    }
    hours = math.fsum(running_hours(trains, ["merge"])["count"])
    tracks: list[dict[TrainType, float]] = [{} for _ in used]
    counts = trains.group_by("track", "category").len().sort("track", "category")
    for track, category, count in counts.iter_rows():
        tracks[track][types[category]] = tracks[track].get(types[category], 0) + count / hours
    return Fitted(
        merge, trains, types, value_iteration(build(Junction(name, length_km, tuple(tracks), options)))
    )


def _by_running_time(trains: pl.DataFrame) -> list[tuple[list[str], float]]:
    """The categories in up to three groups, fastest first, each with its running time.

    The two neighbours whose joining spreads the trains' running times least are joined first (Ward's
    method), so that a rare category does not take up a type. One that never reaches the end of the
    destination track counts as the median.
    """
    running_s = pl.col("running_s").clip(SHORTEST_RUNNING_S).median()
    usual_s = trains.select(running_s).item() or SHORTEST_RUNNING_S
    found = (
        trains.group_by("category").agg(running_s.fill_null(usual_s), pl.len()).sort("running_s", "category")
    )
    groups = [([category], seconds, count) for category, seconds, count in found.iter_rows()]
    while len(groups) > 1:
        ratios = np.array([b[1] / a[1] for a, b in pairwise(groups)])
        spread = np.log(ratios) ** 2 * [a[2] * b[2] / (a[2] + b[2]) for a, b in pairwise(groups)]
        if len(groups) <= len(TYPE_NAMES) and ratios.min() >= SAME_TYPE_FACTOR:
            break
        first = int(spread.argmin() if len(groups) > len(TYPE_NAMES) else ratios.argmin())
        groups[first : first + 2] = [_joined(groups[first : first + 2])]
    return [(sorted(categories), seconds) for categories, seconds, _ in groups]


def _joined(groups: Sequence[tuple[list[str], float, int]]) -> tuple[list[str], float, int]:
    categories, seconds, counts = zip(*groups, strict=True)
    names = [name for group in categories for name in group]
    return names, float(np.average(seconds, weights=counts)), sum(counts)
