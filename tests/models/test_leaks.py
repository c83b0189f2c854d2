"""Nothing that happens on a test day may change a prediction, in any family."""

import sys
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from knockon._flows.demo.records import FIRST_DAY, simulate
from knockon._flows.settings.schema import Settings
from knockon._models import registry
from knockon._models.papers.junction import nightly as junction
from knockon._models.scoring import scorer as scoring
from tests import stages
from tests.records import study_from

FIRST_TEST_DAY = FIRST_DAY + timedelta(11)
PERIODS = {"test": f"{FIRST_TEST_DAY}..{FIRST_DAY + timedelta(12)}"}
# The search for suggestions scores nothing, and the stations' simulation is no prediction.
QUICK = {"busiest": 1, "simulated_trains": 100, "suggestions": 0, "simulate_busiest": 0}

is_test = pl.col("service_date") >= FIRST_TEST_DAY
times, delays = pl.col("^planned_(arrival|departure)$"), pl.col("^.*_delay_s$")


def calm_railway():
    """The demo's mornings, with its junctions, merges, turns and connections."""
    calls = simulate(weeks=2).filter(pl.col("region") != "amersfoort").drop("region")
    calls = calls.with_columns(times.str.to_datetime(time_zone="UTC"))
    hour = pl.coalesce(times).min().over("service_date", "train_number").dt.hour()
    calls = calls.filter(hour.is_between(5, 8))
    return calls.with_columns(
        delays.fill_null(pl.when(is_test).then(0)),
        cancelled=pl.col("cancelled") & ~is_test,
        actual_platform="planned_platform",
        unplanned=False,
    )


def disturbed(calls):
    """Everything that can happen on a day happens on the test days, each to a tenth of the trains."""
    rng, test = np.random.default_rng(0), calls.filter(is_test)
    number, run = pl.col("train_number"), ["service_date", "train_number"]
    test = test.with_columns(
        delays + pl.Series(rng.integers(0, 400, test.height)),
        fate=pl.struct(run).rle_id().replace_strict(dict(enumerate(rng.integers(0, 10, test.height)))),
        stop=pl.int_range(pl.len()).over(run),
    )
    fate, stop = pl.col("fate"), pl.col("stop")
    is_cancelled = fate.is_in([0, 1]) | fate.is_in([2, 3, 4]) & (stop > 0)
    changed = test.with_columns(
        pl.when(fate != 5).then(delays).name.keep(),
        cancelled=is_cancelled,
        planned_platform=pl.when(fate != 0).then("planned_platform"),
        actual_platform=pl.when(fate == 6).then(pl.lit("1")).otherwise("actual_platform"),
    )
    replacements = test.filter(is_cancelled, fate.is_in([1, 2])).with_columns(
        times + timedelta(minutes=3),
        train_number=number + 300_000,
        stands_in_for=number,
        planned_platform=pl.lit("2"),
    )
    diversions = test.filter(fate == 3, stop > 0).with_columns(
        times - timedelta(seconds=30), station=pl.col("station").shift(2, fill_value="NEW"), unplanned=True
    )
    extra = {"train_number": number + 900_000, "unplanned": True}
    coupled = test.filter(fate == 7).with_columns(**extra)
    just_ahead = test.filter(fate == 8).with_columns(times - timedelta(minutes=2), **extra)
    new_branch = test.filter(fate == 9).with_columns(
        times + timedelta(minutes=4),
        station=pl.when(stop == 0).then(pl.lit("NEW")).otherwise("station"),
        **extra,
    )
    parts = [calls.filter(~is_test), replacements, coupled, just_ahead, changed, diversions, new_branch]
    return pl.concat(parts, how="diagonal_relaxed").drop("fate", "stop")


@pytest.fixture(scope="module")
def studies():
    calm = calm_railway()
    return [study_from(calls.to_dicts(), **PERIODS) for calls in (calm, disturbed(calm))]


def predictions(family, study, monkeypatch):
    """For each model, how often the scorer was given each combination of day, prediction and baselines."""
    registry.nightly(family)  # Its modules must be imported before `compare` is replaced in them.
    found = defaultdict(Counter)
    options = type(Settings().night_options(family))
    compare = scoring.compare

    def recording(frame, **labels):
        guesses = pl.col("^(predicted|baseline|history|simpler)$").cast(pl.Float64).round(7)
        model = labels["question"], labels["model"], labels["metric"]
        found[model].update(frame.select("service_date", guesses).rows())
        return compare(frame, **labels)

    with monkeypatch.context() as patch:
        for name, module in list(sys.modules.items()):
            if name.startswith("knockon.") and vars(module).get("compare") is compare:
                patch.setattr(module, "compare", recording)
        patch.setattr(junction, "SOLVER", replace(junction.SOLVER, most_states=500, runs=2, trains=500))
        quick = {name: value for name, value in QUICK.items() if name in options.model_fields}
        outcome = stages.family(family)(study, options(**quick))
    assert not [note for note in outcome.notes if note.kind == "failed"]
    assert found.keys() == {score.select("question", "model", "metric").row(0) for score in outcome.scores}
    return found, sum(score["observed"].sum() for score in outcome.scores)


def test_the_timetable_and_the_railway_stay_as_planned(studies):
    calm, rough = studies
    assert rough.calls.height > calm.calls.height
    assert_frame_equal(rough.timetable.drop("stop_sequence"), calm.timetable.drop("stop_sequence"))
    assert rough.railway == calm.railway


@pytest.mark.parametrize("family", registry.FAMILIES)
def test_no_prediction_changes(family, studies, monkeypatch):
    """A train that did not run may drop out of the cases. No case may be added or predicted differently."""
    (calm, usual), (rough, unusual) = (predictions(family, study, monkeypatch) for study in studies)
    assert usual != unusual
    assert calm and rough.keys() == calm.keys()
    changed = {model: (cases - calm[model]).total() for model, cases in rough.items()}
    assert not any(changed.values()), changed
    assert all(cases.total() > calm[model].total() / 5 for model, cases in rough.items())
