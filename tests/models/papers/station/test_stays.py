"""Turns, planned overlaps and usual platforms. Each case has a station of its own, for ten days."""

import polars as pl
import pytest

from tests.models.papers.station.test_nightly import QUICK, assert_declared
from tests.records import call, study_from
from tests.stages import family

run = family("station")

TEST_DAYS = (8, 9)


def day_of(day):
    def train(number, station, arrival, departure, left_late_s=0, held_s=0, **columns):
        common = {"day": day, "line": f"L{number}", "run_id": f"{station}-{number}"}
        columns = {"planned_platform": "1"} | common | columns
        late = (left_late_s + held_s,) * 2
        rows = [call(number, station, arrival, departure, late, **columns)]
        if arrival:
            rows.insert(
                0, call(number, f"{station} {number}", None, arrival - 30, (None, left_late_s), **common)
            )
        return rows

    def turn(station, **departure):
        return train(1, station, 480, None) + train(2, station, None, 500, **departure)

    late_s = 20 * 60 * (day % 2)  # Every other day, train 3 is due at 08:10 and not at 07:50.
    unplanned = {"planned_platform": None}
    return [
        *turn("turn"),
        *train(3, "turn", 470, 471, late_s, held_s=11 * 60 * (day % 2)),
        *turn("unrecorded move"),
        *train(3, "unrecorded move", 470, 471, late_s),
        *turn("two operators", operator="other"),
        *train(3, "two operators", 470, 471, late_s, actual_platform="2"),
        *turn("learnt turn", planned_platform="2", actual_platform="1"),
        *train(3, "learnt turn", 470, 471, late_s, held_s=11 * 60 * (day % 2)),
        *train(1, "short turn", 480, None),
        *train(2, "short turn", None, 481),
        *train(1, "joining", 480, 490),
        *train(3, "joining", 485, None),
        *train(3, "splitting", 480, 484),
        *train(2, "splitting", None, 481),
        *train(1, "sharing", 480, 490),
        *train(3, "sharing", 485, 487),
        *train(1, "kept out", 480, 490),
        *train(3, "kept out", 485, 487, held_s=360),
        *train(1, "used", 470, 472, late_s, actual_platform="1", **unplanned),
        *train(3, "used", 491, 492, actual_platform="2" if day in TEST_DAYS else "1", **unplanned),
        *(train(4, "used", 600, 601, actual_platform="3", **unplanned) if day in TEST_DAYS else []),
    ]


@pytest.fixture(scope="module")
def outcome():
    rows = [row for day in range(10) for row in day_of(day)]
    return run(study_from(rows), QUICK)


def arrivals(outcome, station, train="3"):
    return outcome.tables["validation.arrivals"].filter(station=station, train_number=train)


@pytest.mark.parametrize("station", ["turn", "unrecorded move", "learnt turn"])
def test_a_turning_train_blocks_its_platform_until_it_leaves(outcome, station):
    found = arrivals(outcome, station)
    assert found["conflict"].to_list() == [False, True]
    pair = outcome.tables["results.station_pairs"].filter(station=station, rank=1).row(0, named=True)
    assert (pair["train_number"], pair["holder_train_number"], pair["observed_conflicts"]) == ("3", "1", 1)
    assert pair["expected_conflicts"] == pytest.approx(1, abs=0.4)


def test_the_trains_of_two_operators_are_no_turn(outcome):
    assert not arrivals(outcome, "two operators")["conflict"].any()


def test_a_train_is_not_in_the_way_of_its_own_turn(outcome):
    assert arrivals(outcome, "short turn", "1").select("conflict", "planned_overlap").unique().rows() == [
        (False, False)
    ]


def test_occupation_counts_a_turn_that_the_planned_platforms_do_not_show(outcome):
    held = outcome.tables["results.station_occupation"].filter(station="learnt turn", track="1", minute=10)
    assert held["planned_share"].item() == pytest.approx(held["observed_share"].item()) != 0


@pytest.mark.parametrize("station", ["joining", "splitting", "sharing"])
def test_a_planned_overlap_is_listed_apart_and_is_no_conflict(outcome, station):
    assert_declared(outcome.tables)
    assert arrivals(outcome, station).select("conflict", "planned_overlap").unique().rows() == [(False, True)]
    assert (
        arrivals(outcome, station)["p_timetable"].max() < arrivals(outcome, "kept out")["p_timetable"].min()
    )
    assert outcome.tables["results.station_pairs"].filter(station=station).is_empty()
    listed = outcome.tables["results.station_overlaps"].filter(station=station)
    assert listed.select("train_number", "looks_like", "days", "observed_conflicts").rows() == [
        ("3", station, 2, 0)
    ]
    assert outcome.tables["results.stations"].filter(station=station)["planned_overlaps"].item() == 10


def test_an_overlap_that_keeps_the_arrival_waiting_is_a_conflict(outcome):
    assert arrivals(outcome, "kept out")["conflict"].all()
    assert (
        outcome.tables["results.station_overlaps"].filter(station="kept out")["observed_conflicts"].item()
        == 2
    )


def test_the_usual_platform_of_the_training_days_stands_in_and_is_marked(outcome):
    found = arrivals(outcome, "used").select("platform", "platform_assumed", "conflict")
    assert found.rows() == [("1", True, False), ("1", True, True)]
    assert arrivals(outcome, "used", "4").is_empty()
    marked = outcome.tables["validation.arrivals"].filter(pl.col("platform_assumed"))
    assert set(marked["station"]) == {"used"}
    assert any(note.kind == "assumed" and "no planned platform" in note.note for note in outcome.notes)
