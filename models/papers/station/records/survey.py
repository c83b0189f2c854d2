"""All that the calls of some stations tell without those of any other."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.outcome import Outcome
from knockon._models.papers.station.options import Options
from knockon._models.papers.station.records.knock_on import holders, knock_on
from knockon._models.papers.station.records.observed import observe
from knockon._models.papers.station.records.occupation import occupation
from knockon._models.papers.station.records.planned import tally_past, with_planned_stays
from knockon._models.papers.station.records.predictor import Trained
from knockon._models.papers.station.records.stations import loss_predictions
from knockon._models.papers.station.records.streams import (
    measured_trains,
    planned_trains,
    served_hours,
    streams_of,
    used_platforms,
)
from knockon._models.railway.platforms import tracks_of
from knockon._models.records.calls import LINE, as_planned
from knockon._models.records.turns import PastTurns
from knockon._models.study import Study


class Surveyed(NamedTuple):
    streams: pl.DataFrame
    counts: pl.DataFrame
    """Per station and platform, of the arrivals at which a conflict would show."""
    tracks: pl.DataFrame
    outcome: Outcome
    trained: Trained | None
    """Empty where none of the stations has platforms."""


def survey(
    study: Study, position: NDArray[np.uint32], slot: NDArray[np.uint32], fold: pl.Expr, options: Options
) -> Surveyed:
    """`position` is that of each call in the whole study, and `slot` that of each in the timetable."""
    tracks, served, seen = tracks_of(study.calls), served_hours(study.calls, study.hours), observe(study)
    used = used_platforms(study.calls, tracks, options.least_uses)
    streams = streams_of(measured_trains(study), served, tracks).join(
        used, on=LINE, how="left", maintain_order="left"
    )
    checked = seen.arrivals.drop_nulls("conflict")
    counts = checked.group_by("station", "platform").agg(
        arrivals=pl.len(),
        conflicts=pl.col("conflict").sum(),
        planned_overlaps=pl.col("shared").sum(),
        assumed_platforms=pl.col("platform_assumed").sum(),
    )
    outcome = Outcome()
    if tracks.is_empty():
        return Surveyed(streams, counts, tracks, outcome, None)
    turns = PastTurns.of(study.train, study.rules)
    timetable = with_planned_stays(as_planned(study.calls), turns, study.rules)
    outcome.tables = {
        "results.station_occupation": occupation(study.calls, timetable, tracks, served, study.rules),
        "results.station_knock_on": knock_on(checked),
        "results.station_holders": holders(checked),
    }
    timetable = timetable.with_columns(fold, position=position[: len(slot)], slot=slot)
    past = checked.filter(pl.col("row") < seen.train.height)
    past = past.select(*LINE, "conflict", timetable["train_number"].gather(past["row"]))
    trains = planned_trains(timetable.slice(seen.train.height), seen.train, study.rules.clearance_s)
    losses = loss_predictions(study, trains, tracks, options, outcome)
    delays, tally = tally_past(timetable, seen.train, study.rules)
    return Surveyed(streams, counts, tracks, outcome, Trained(past, losses, delays, turns, tally))
