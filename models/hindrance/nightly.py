"""Running the `hindrance` family: its tables, scores and notes for one source."""

import polars as pl

from knockon._models.hindrance import tables
from knockon._models.hindrance.attribute.chains import delay_changes, with_origins
from knockon._models.hindrance.learn.dependencies import fits
from knockon._models.hindrance.options import Options
from knockon._models.hindrance.predict.expected import PredictedStudy
from knockon._models.hindrance.validation import validate
from knockon._models.outcome import Outcome


def run(study: PredictedStudy, options: Options) -> Outcome:
    outcome, record, dependencies = Outcome(), study.knock_on.record, study.dependencies.table
    _note_settings(outcome, study, dependencies)
    if study.stations:
        dependencies = dependencies.filter(pl.col("station").is_in(study.stations))
    outcome.tables["params.dependencies"] = dependencies
    validate(study, outcome)
    if record["delay_s"].is_null().all():
        outcome.note("not possible", "No hindrances: the source has no actual times.")
        return outcome

    is_sure = pl.col("confidence") >= options.least_confidence
    found = with_origins(study.knock_on.hindrances, record, study.calls["run"]).filter(is_sure)
    changes = delay_changes(record, study.calls["run"], found)
    origins = tables.delay_origins(study, found, changes)
    outcome.tables |= {
        "results.hindrances": tables.hindrances(study, found, changes),
        "results.delay_origins": origins,
        "validation.hindrance_placebo": tables.placebo(
            study, found, study.learnt.placebo.filter(is_sure), origins, changes
        ),
    }
    _note_limits(outcome, study, dependencies)
    return outcome


def _note_settings(outcome: Outcome, study: PredictedStudy, dependencies: pl.DataFrame) -> None:
    learnt = pl.concat([study.dependencies.places, study.dependencies.tracks], how="diagonal")
    for number, setting in enumerate(study.rules.dependency, 1):
        if learnt.filter(fits(setting)).is_empty() and dependencies.filter(fits(setting)).is_empty():
            outcome.note("not possible", f"rules.dependency[{number}] changes nothing in this source.")


def _note_limits(outcome: Outcome, study: PredictedStudy, dependencies: pl.DataFrame) -> None:
    outcome.note(
        "bias",
        "Knock-on totals are lower bounds: trains that are missing from the feed, such as freight, "
        "hold others up unseen, and that time counts as a train's own.",
    )
    if unjudged := study.knock_on.record["unjudged"].sum():
        outcome.note(
            "not possible",
            f"{unjudged:,} possible hindrance(s) cannot be judged: no record shows when the train ahead "
            "entered the section. They are left out, and their time counts as the train's own.",
        )
    if study.dependencies.whole_minutes:
        outcome.note("bias", "The source gives whole minutes, so most waits under a minute are not seen.")
    if len(days := study.learnt.days) < len(study.train_days):
        outcome.note(
            "assumed",
            f"The dependencies are learnt from {days[0]}..{days[-1]}, the newest whole weeks of training "
            "that fit in [rules] learning_calls, and are taken to hold on the other days.",
        )
    if study.stations:
        outcome.note("bias", "validation.hindrance_placebo covers only the stations of this refresh.")
    if assumed := dependencies.filter(pl.col("basis") == "assumed")["kind"].unique().sort().to_list():
        outcome.note(
            "assumed",
            f"Too few trains were held up to show every separation ({', '.join(assumed)}). Usual values "
            "stand in, marked in params.dependencies; set your own with [[rules.dependency]].",
        )
