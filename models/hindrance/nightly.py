"""Who held up whom in one source's records."""

from dataclasses import replace

import polars as pl

from knockon._models.hindrance import tables
from knockon._models.hindrance.options import Options
from knockon._models.hindrance.validation import validate
from knockon._models.knock_on.dependencies import fits
from knockon._models.outcome import Outcome
from knockon._models.study import Study


def run(study: Study, options: Options) -> Outcome:
    outcome, found = Outcome(), study.knock_on
    is_sure = pl.col("confidence") >= options.least_confidence
    found = replace(found, hindrances=found.hindrances.filter(is_sure), placebo=found.placebo.filter(is_sure))
    dependencies = found.dependencies.table
    _note_settings(outcome, study, dependencies)
    if study.stations:
        dependencies = dependencies.filter(pl.col("station").is_in(study.stations))
    outcome.tables["params.dependencies"] = dependencies
    validate(study, outcome)
    if found.events["actual"].is_null().all():
        outcome.note("not possible", "No hindrances: the source has no actual times.")
        return outcome

    origins = tables.delay_origins(study, found)
    outcome.tables |= {
        "results.hindrances": tables.hindrances(study, found),
        "results.delay_origins": origins,
        "validation.hindrance_placebo": tables.placebo(study, found, origins),
    }
    _note_limits(outcome, study, dependencies)
    return outcome


def _note_settings(outcome: Outcome, study: Study, dependencies: pl.DataFrame) -> None:
    learnt = pl.concat([study.dependencies.places, study.dependencies.tracks], how="diagonal")
    for number, setting in enumerate(study.rules.dependency, 1):
        if learnt.filter(fits(setting)).is_empty() and dependencies.filter(fits(setting)).is_empty():
            outcome.note("not possible", f"rules.dependency[{number}] changes nothing in this source.")


def _note_limits(outcome: Outcome, study: Study, dependencies: pl.DataFrame) -> None:
    outcome.note(
        "bias",
        "Knock-on totals are lower bounds: trains that are missing from the feed, such as freight, "
        "hold others up unseen, and that time counts as a train's own.",
    )
    if study.dependencies.whole_minutes:
        outcome.note("bias", "The source gives whole minutes, so most waits under a minute are not seen.")
    if study.stations:
        outcome.note("bias", "validation.hindrance_placebo covers only the stations of this refresh.")
    if assumed := dependencies.filter(pl.col("basis") == "assumed")["kind"].unique().sort().to_list():
        outcome.note(
            "assumed",
            f"Too few trains were held up to show every separation ({', '.join(assumed)}). Usual values "
            "stand in, marked in params.dependencies; set your own with [[rules.dependency]].",
        )
