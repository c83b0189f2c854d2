"""The station models on a source's calls: where trains block each other, why, and what to change."""

from dataclasses import dataclass, replace

import polars as pl

from knockon._models.hindrance.predict.regression.slots import slots_of
from knockon._models.hindrance.predict.regression.tally import fold_of
from knockon._models.outcome import Outcome
from knockon._models.papers.station.options import Options
from knockon._models.papers.station.records.predictions import no_scores, predict
from knockon._models.papers.station.records.predictor import Predictor
from knockon._models.papers.station.records.stations import solve_stations
from knockon._models.papers.station.records.survey import survey
from knockon._models.railway.platforms import with_usual_platforms
from knockon._models.records.batches import by_stations
from knockon._models.records.calls import as_planned
from knockon._models.stats.groups import as_text, stacked
from knockon._models.study import Study

NOTICEABLY_UNMEASURED = 0.05
"""Share of trains without actual times above which a note warns that conflicts are undercounted."""


@dataclass(frozen=True)
class Solved:
    outcome: Outcome
    predictor: Predictor | None
    """Empty where the source has no platforms."""


def solve(study: Study, options: Options) -> Solved:
    """Find the conflicts of both periods, solve each station's loss model, and fit the timetable model."""
    outcome, study = Outcome(), _with_usual_platforms(study)
    slots, slot = slots_of(as_planned(study.calls))
    fold = fold_of(study.train)
    parts = [
        survey(replace(study, calls=calls), rows, slot[rows[rows < len(slot)]], fold, options)
        for rows, calls in by_stations(study.calls)
    ]
    streams, counts, tracks = (
        stacked(getattr(part, name) for part in parts) for name in ("streams", "counts", "tracks")
    )
    predictor = None
    if study.calls["platform"].is_not_null().any():
        outcome.include(part.outcome for part in parts)
        predictor = Predictor.of(slots, [part.trained for part in parts if part.trained])
        _note_blind_spots(study, outcome)
    counts, tracks = as_text(counts), as_text(tracks)
    if solved := solve_stations(study, streams, options, outcome):
        outcome.tables |= {
            "results.stations": _with_conflicts(solved["stations"], counts),
            "results.station_lines": solved["lines"],
            "results.station_tracks": _with_track_conflicts(solved["tracks"], counts, tracks),
            "results.station_moves": solved.get("moves", pl.DataFrame()),
            "validation.station_simulation": solved.get("simulation", pl.DataFrame()),
        }
        if assumed := solved["lines"]["handling_assumed"].sum():
            text = f"{assumed} of {solved['lines'].height} lines in results.station_lines have no measured "
            text += "handling time; it is their line's, the timetable's, or a setting."
            outcome.note("assumed", text)
    return Solved(outcome, predictor)


def run(study: Study, options: Options, solved: Solved) -> Outcome:
    """Predict the test days' platform conflicts, and score the three models."""
    outcome = solved.outcome.copy()
    if solved.predictor:
        predict(_with_usual_platforms(study), solved.predictor, options, outcome)
    else:
        text = "No platform conflicts: the source has no platforms. The loss model needs [[station.route]]."
        outcome.note("not possible", text)
        outcome.scores += no_scores()
    if "results.stations" in outcome.tables:
        outcome.tables["results.stations"] = _with_expected(outcome, len(study.test_days))
    return outcome


def _with_usual_platforms(study: Study) -> Study:
    return replace(study, calls=with_usual_platforms(study.calls, study.train))


def _with_conflicts(stations: pl.DataFrame, counts: pl.DataFrame) -> pl.DataFrame:
    totals = counts.drop("platform").group_by("station").sum()
    stations = stations.join(totals, on="station", how="left", maintain_order="left")
    return stations.with_columns(conflict_share=pl.col("conflicts") / pl.col("arrivals"))


def _with_expected(outcome: Outcome, test_days: int) -> pl.DataFrame:
    nothing = pl.DataFrame(schema={"station": pl.String, "p_timetable": pl.Float64})
    daily = (pl.col("p_timetable").sum() / max(test_days, 1)).round(6)
    arrivals = outcome.tables.get("validation.arrivals", nothing)
    expected = as_text(arrivals.group_by("station").agg(expected_per_day=daily))
    return outcome.tables["results.stations"].join(expected, on="station", how="left", maintain_order="left")


def _with_track_conflicts(modelled: pl.DataFrame, counts: pl.DataFrame, tracks: pl.DataFrame) -> pl.DataFrame:
    platform, track = ["station", "platform"], ["station", "track"]
    counts = counts.join(tracks, on=platform).group_by(track).agg(pl.col("arrivals", "conflicts").sum())
    return modelled.join(counts, on=track, how="left", maintain_order="left")


def _note_blind_spots(study: Study, outcome: Outcome) -> None:
    calls = study.calls
    if assumed := calls["platform_assumed"].sum():
        text = f"{assumed} of {calls.height} calls have no planned platform and are given the one that their "
        outcome.note("assumed", text + "train, or else its line, used most in the training period.")
    if not calls["passes"].any():
        outcome.note("bias", "The source has no passing trains, so platforms look freer than they are.")
    if (calls["resolution_s"] >= 60).any():
        outcome.note("bias", "Times in whole minutes hide some short conflicts and invent others.")
    unmeasured = pl.coalesce("actual_arrival", "actual_departure").is_null()
    ran = study.train.lazy().filter("analysed", "leads", pl.col("platform").is_not_null())
    if (share := ran.select(unmeasured.mean()).collect().item() or 0) > NOTICEABLY_UNMEASURED:
        text = f"{share:.0%} of the training period's trains have no actual time and are never seen holding "
        outcome.note("bias", text + "a platform, so conflicts are undercounted.")
