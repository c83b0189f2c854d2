"""The station models on a source's calls: where trains block each other, why, and what to change."""

from dataclasses import replace

import polars as pl

from knockon._models.calls import LINE, as_planned
from knockon._models.outcome import Outcome
from knockon._models.railway.platforms import tracks_of, with_usual_platforms
from knockon._models.station.options import Options
from knockon._models.station.records.knock_on import holders, knock_on
from knockon._models.station.records.observed import observe
from knockon._models.station.records.occupation import occupation
from knockon._models.station.records.planned import with_planned_stays
from knockon._models.station.records.predictions import no_scores, predict
from knockon._models.station.records.stations import solve_stations
from knockon._models.station.records.streams import measured_trains, served_hours, streams_of, used_platforms
from knockon._models.study import Study

NOTICEABLY_UNMEASURED = 0.05
"""Share of trains without actual times above which a note warns that conflicts are undercounted."""


def run(study: Study, options: Options) -> Outcome:
    outcome = Outcome()
    timetable = with_usual_platforms(as_planned(study.calls), study.train)
    study = replace(study, calls=with_usual_platforms(study.calls, study.train))
    tracks, served = tracks_of(study.calls), served_hours(study.calls, study.hours)
    seen = observe(study)
    checked = seen.arrivals.drop_nulls("conflict")
    if study.calls["platform"].is_null().all():
        text = "No platform conflicts: the source has no platforms. The loss model needs [[station.route]]."
        outcome.note("not possible", text)
        outcome.scores += no_scores()
    else:
        timetable = with_planned_stays(timetable, study.train, study.rules)
        predict(study, seen, timetable, tracks, options, outcome)
        outcome.tables |= {
            "results.station_occupation": occupation(study.calls, timetable, tracks, served, study.rules),
            "results.station_knock_on": knock_on(checked),
            "results.station_holders": holders(checked),
        }
        _note_blind_spots(study, outcome)

    trains = measured_trains(study)
    used = used_platforms(study.calls, tracks, options.least_uses)
    streams = streams_of(trains, served, tracks).join(used, on=LINE, how="left", maintain_order="left")
    if solved := solve_stations(study, streams, trains, options, outcome):
        outcome.tables |= {
            "results.stations": _with_conflicts(solved["stations"], checked, study, outcome),
            "results.station_lines": solved["lines"],
            "results.station_tracks": _with_track_conflicts(solved["tracks"], checked, tracks),
            "results.station_moves": solved.get("moves", pl.DataFrame()),
            "validation.station_simulation": solved.get("simulation", pl.DataFrame()),
        }
        if assumed := solved["lines"]["handling_assumed"].sum():
            text = f"{assumed} of {solved['lines'].height} lines in results.station_lines have no measured "
            text += "handling time; it is their line's, the timetable's, or a setting."
            outcome.note("assumed", text)
    return outcome


def _counts(arrivals: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    return arrivals.group_by(keys).agg(arrivals=pl.len(), conflicts=pl.col("conflict").sum())


def _with_conflicts(
    stations: pl.DataFrame, checked: pl.DataFrame, study: Study, outcome: Outcome
) -> pl.DataFrame:
    nothing = pl.DataFrame(schema={"station": pl.String, "p_timetable": pl.Float64})
    daily = (pl.col("p_timetable").sum() / max(len(study.test_days), 1)).round(6)
    arrivals = outcome.tables.get("validation.arrivals", nothing)
    expected = arrivals.group_by("station").agg(expected_per_day=daily)
    marks = checked.group_by("station").agg(
        planned_overlaps=pl.col("shared").sum(), assumed_platforms=pl.col("platform_assumed").sum()
    )
    return (
        stations.join(_counts(checked, ["station"]), on="station", how="left", maintain_order="left")
        .join(marks, on="station", how="left", maintain_order="left")
        .join(expected, on="station", how="left", maintain_order="left")
        .with_columns(conflict_share=pl.col("conflicts") / pl.col("arrivals"))
    )


def _with_track_conflicts(
    modelled: pl.DataFrame, checked: pl.DataFrame, tracks: pl.DataFrame
) -> pl.DataFrame:
    platform, track = ["station", "platform"], ["station", "track"]
    counts = _counts(checked, platform).join(tracks, on=platform).drop("platform").group_by(track).sum()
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
