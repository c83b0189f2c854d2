"""Junctions and corridors against the knock-on, on railways whose true waits are known."""

from dataclasses import replace

import polars as pl
import pytest

from knockon._models.hindrance.stretches import FOR_TRACK
from knockon._models.papers.junction import nightly as junction
from knockon._models.papers.junction.options import Options as JunctionOptions
from knockon._models.papers.network.options import Options as NetworkOptions
from knockon._models.scoring.scorer import scorecard
from tests.railways.layouts import TRUNK, VALLEY
from tests.railways.simulation import simulate
from tests.records import study_from
from tests.stages import family

TEST = {"test": "2025-03-17..2025-03-23"}


@pytest.fixture(autouse=True)
def coarse_solver(monkeypatch):
    monkeypatch.setattr(junction, "SOLVER", replace(junction.SOLVER, most_states=500, runs=2, trains=500))


@pytest.fixture(scope="module")
def trunk():
    """The study, and the test period's true waits for track."""
    rows, waits = simulate(TRUNK, days=21)
    study = study_from(rows, **TEST)
    return study, pl.DataFrame(waits).filter(pl.col("day") >= 14, pl.col("kind").is_in(FOR_TRACK))


def scores(outcome, question):
    assert not [note for note in outcome.notes if note.kind == "failed"]
    card = scorecard(pl.concat(outcome.scores)).filter(question=question)
    return card.rows_by_key("model", named=True, unique=True)


def expects_as_much_as_in_training(table):
    expected, usual = (
        table[f"{name}_knock_on_min"].dot(table["trains"]) for name in ("expected", "baseline")
    )
    assert expected == pytest.approx(usual, rel=0.25)


def test_a_junctions_knock_on_is_the_true_waiting_on_the_way_through(trunk):
    study, waits = trunk
    outcome = family("junction")(study, JunctionOptions(busiest=1))
    found = scores(outcome, "knock-on at a junction (min)")
    assert set(found) == {"chain", "simulation", "timetable"}
    timetable = found["timetable"]
    true_min = waits.filter(pl.col("station").is_in(["Q", "J"]))["seconds"].sum() / 60  # Fast trains pass Q.
    assert timetable["observed"] * timetable["n"] == pytest.approx(true_min, rel=0.25)
    expects_as_much_as_in_training(outcome.tables["validation.junction_approaches"])
    assert timetable["caveat"] is None
    assert "supplement" in scores(outcome, "time lost at a junction (min)")["chain"]["caveat"]
    assert not outcome.tables["results.junction_sites"]["single_track"].any()


def test_a_corridors_knock_on_adds_up_along_it_whatever_the_free_time(trunk):
    study, _ = trunk
    outcomes = [
        family("network")(
            study, NetworkOptions(corridors=["A", "E"], simulated_trains=100, free_running_quantile=share)
        )
        for share in (0.05, 0.4)
    ]
    low, high = (outcome.tables["validation.network_lines"] for outcome in outcomes)
    assert low["observed_min"].sum() > 1.5 * high["observed_min"].sum()
    assert low["knock_on_min"].to_list() == pytest.approx(high["knock_on_min"].to_list())
    along = low.filter(corridor="A to E", line="stopping").sort("position")["knock_on_min"]
    assert along.is_sorted() and along[-1] > along[0]
    found = scores(outcomes[0], "knock-on along a corridor (min)")
    assert set(found) == {"exponential", "corrected", "timetable"}
    expects_as_much_as_in_training(low)


def test_the_double_track_models_do_not_apply_to_single_track():
    study = study_from(simulate(VALLEY, days=21)[0], **TEST)
    site = {"station": "C", "trunk": "B", "branches": ["D", "S"]}
    for outcome, table in (
        (family("junction")(study, JunctionOptions(site=[site])), "results.junction_sites"),
        (
            family("network")(study, NetworkOptions(busiest=1, simulated_trains=100)),
            "results.network_components",
        ),
    ):
        assert outcome.tables[table]["single_track"].all()
        assert any("double-track model does not apply" in note.note for note in outcome.notes)
        assert set(scorecard(pl.concat(outcome.scores))["verdict"]) == {"too little data"}
