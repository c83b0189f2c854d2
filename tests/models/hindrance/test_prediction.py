"""The timetable model of hindrances, on two simulated railways that between them have all five kinds."""

from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from knockon._models.hindrance.options import Options
from knockon._models.hindrance.predict.expected import KINDS
from knockon._models.scoring.scorer import scorecard
from knockon._warehouse.tables import all_tables
from tests.models.papers.station.railway import weeks
from tests.railways.layouts import TRUNK, VALLEY
from tests.railways.simulation import simulate
from tests.records import call, study_from
from tests.stages import family

run = family("hindrance")

PAIRS = "results.hindrance_pairs"
OBSERVED = ["observed_share", "observed_min"]


def apart(row):
    """The valley's stations and trains get names of their own, so that both railways fit in one source."""
    return row | {name: f"v{row[name]}" for name in ("station", "train_number", "run_id") if name in row}


@pytest.fixture(scope="module")
def study():
    rows = simulate(TRUNK, 15, 0)[0] + [apart(row) for row in simulate(VALLEY, 15, 0)[0]]
    return study_from(rows, test="2025-03-13..2025-03-17")


@pytest.fixture(scope="module")
def outcome(study):
    return run(study, Options())


def totals(pairs):
    return pairs.group_by("kind").agg((pl.col("chance", "expected_min", *OBSERVED) * pl.col("days")).sum())


def test_each_kind_is_expected_about_as_often_as_it_happens(outcome):
    pairs = outcome.tables[PAIRS]
    assert {"source", *pairs.columns} == set(all_tables()[PAIRS].names)
    assert pairs["chance"].is_between(0, 1).all()
    by_kind = totals(pairs)
    assert set(by_kind["kind"]) == set(KINDS)
    assert by_kind["chance"].to_list() == pytest.approx(by_kind["observed_share"].to_list(), rel=0.35)
    assert by_kind["expected_min"].sum() == pytest.approx(by_kind["observed_min"].sum(), rel=0.25)


def test_the_pairs_account_for_nearly_all_observed_knock_on(study, outcome):
    held = outcome.tables["results.hindrances"].filter(pl.col("service_date") >= study.test_days[0])
    in_pairs_s = totals(outcome.tables[PAIRS])["observed_min"].sum() * 60
    assert 0.9 < in_pairs_s / (held["delay_s"] * held["confidence"]).sum() < 1.001


def test_pairs_stand_where_the_railway_has_them(outcome):
    pairs = outcome.tables[PAIRS]
    assert pairs.filter(kind="crossing")["station"].cast(pl.String).str.starts_with("v").all()
    turn = pairs.filter(kind="turn", train_number="200").row(0, named=True)
    assert (turn["station"], turn["by_train_number"], turn["planned_time"]) == ("E", "100", "06:40")
    assert turn["buffer_s"] == pytest.approx(8 * 60 - TRUNK.turn_s, abs=60)
    connections = pairs.filter(kind="connection").select("station", "line", "by_line")
    assert ("J", "shuttle", "stopping") in connections.rows()


def test_each_kind_is_scored_and_the_whole_beats_history(outcome):
    scores = {row["question"]: row for row in scorecard(pl.concat(outcome.scores)).to_dicts()}
    assert set(scores) == {"hindrance", "knock-on at a call (min)", *(f"hindrance: {kind}" for kind in KINDS)}
    assert all(row["skill"] > 0 for question, row in scores.items() if question.startswith("hindrance"))
    assert scores["hindrance"]["skill_over_history"] > 0


def not_run(study, *changes):
    """The study with a test period that is only a timetable."""
    unknown = pl.when(study.in_training).then(pl.col("^actual_.*$", "^.*_delay_s$"))
    return replace(study, calls=study.calls.with_columns(unknown.name.keep(), *changes))


def test_a_timetable_that_has_not_run_gets_the_same_pairs_and_no_score(study, outcome):
    planned = run(not_run(study), Options())
    assert_frame_equal(planned.tables[PAIRS].drop(OBSERVED), outcome.tables[PAIRS].drop(OBSERVED))
    assert planned.tables[PAIRS].select(pl.col(OBSERVED).count()).row(0) == (0, 0)
    assert set(scorecard(pl.concat(planned.scores))["verdict"]) == {"too little data"}


def test_more_time_for_a_turn_lowers_its_chance_in_a_new_timetable(study, outcome):
    is_moved = ~study.in_training & (pl.col("train_number") == "200")
    later = not_run(study, pl.col("planned_arrival", "planned_departure") + 240 * is_moved)
    before, after = (
        found.tables[PAIRS].filter(kind="turn", train_number="200").row(0, named=True)
        for found in (outcome, run(later, Options()))
    )
    assert after["buffer_s"] == before["buffer_s"] + 240
    assert after["chance"] < before["chance"] / 1.5


@pytest.mark.parametrize(
    "rows",
    [
        weeks(range(1)),
        weeks(range(3), measured=False),
        [call(1, "X", 600, 601, day=day) for day in range(30)],
    ],
    ids=["no test period", "only a timetable", "one train"],
)
def test_a_source_that_shows_no_hindrances_stays_on_the_scorecard_unjudged(rows):
    scores = scorecard(pl.concat(run(study_from(rows), Options()).scores))
    assert scores["verdict"].to_list() == ["too little data"] * (len(KINDS) + 2)
    assert scores.filter(metric="mse")["n"].item() == 0
