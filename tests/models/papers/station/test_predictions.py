import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx
from scipy.special import expit

from knockon._models.hindrance.predict.regression.calibration import calibrate
from knockon._models.papers.station.options import Options
from knockon._models.scoring.scorer import scorecard
from tests.models.papers.station.railway import TEST, TEST_DAYS, TRAIN, run_of, weeks
from tests.records import study_from
from tests.stages import family

run = family("station")

QUICK = Options(simulate_busiest=0)


def outcome_of(test_rows, **request):
    return run(study_from(weeks(range(14)) + test_rows, train=TRAIN, test=TEST, **request), QUICK)


def scores(outcome):
    return {row["model"]: row for row in scorecard(pl.concat(outcome.scores)).to_dicts()}


def predictions(outcome):
    return outcome.tables["validation.arrivals"].drop("conflict")


@pytest.fixture(scope="module")
def outcome():
    return outcome_of(weeks(TEST_DAYS, seed=1))


def test_the_timetable_model_finds_the_tight_pair(outcome):
    means = dict(predictions(outcome).group_by("line").agg(pl.col("p_timetable").mean()).rows())
    assert means == {"A": approx(0, abs=0.02), "B": approx(0.3, abs=0.07), "C": approx(0, abs=0.02)}
    assert scores(outcome)["timetable"]["skill"] > 0.1 > scores(outcome)["loss"]["skill"]


def test_p_loss_is_erlangs_formula(outcome):
    load = 3 * 3 / 60
    assert predictions(outcome)["p_loss"].to_list() == approx([load / (1 + load)] * 210, rel=0.03)


def test_the_worst_pairs_come_with_their_buffer(outcome):
    pairs = outcome.tables["results.station_pairs"]
    assert pairs["rank"].to_list() == list(range(1, 11))
    assert pairs.select("line", "holder_line", "buffer_s", "holder_first", "days").unique().rows() == [
        ("B", "A", 60, True, 7)
    ]
    assert pairs.filter(train_number="206").select("holder_train_number", "planned_time").row(0) == (
        "106",
        "06:04",
    )
    assert pairs["observed_conflicts"].sum() == outcome.tables["validation.arrivals"]["conflict"].sum()


def test_a_timetable_that_has_not_run_is_predicted_and_not_scored(outcome):
    planned = outcome_of(weeks(TEST_DAYS, measured=False))
    assert_frame_equal(predictions(planned), predictions(outcome))
    assert planned.tables["validation.arrivals"]["conflict"].is_null().all()
    assert planned.tables["results.station_pairs"]["observed_conflicts"].is_null().all()
    assert {row["verdict"] for row in scores(planned).values()} == {"too little data"}


def test_new_lines_are_judged_by_their_buffer():
    rows = weeks(TEST_DAYS, measured=False)
    for number, (line, minute) in enumerate([("first", 0), ("overlap", 1), ("tight", 5), ("loose", 35)]):
        rows += run_of(900 + number, line, 600 + minute, 14, None, platform="9")
    new = predictions(outcome_of(rows)).filter(platform="9")
    chance = dict(new.select("line", "p_timetable").rows())
    assert chance["overlap"] > 0.5 > chance["tight"] > 10 * chance["loose"]
    assert new["p_loss"].min() > 0


def test_choosing_hours_and_stations_changes_no_timetable_prediction(outcome):
    some = predictions(outcome_of(weeks(TEST_DAYS, seed=1), hours="8-10", stations=["X"]))
    both = some.join(predictions(outcome), on=["service_date", "run_id"])
    assert both.height == some.height == 7 * 2 * 3
    assert both["p_timetable"].to_list() == approx(both["p_timetable_right"].to_list())


def test_calibration_recovers_known_weights():
    rng = np.random.default_rng(0)
    features, trials = rng.normal(size=(5000, 2)), np.full(5000, 20)
    events = rng.binomial(trials, expit(-2 + features @ [0.6, -0.4]))
    assert calibrate(features, trials, events) == approx([-2, 0.6, -0.4], abs=0.05)
