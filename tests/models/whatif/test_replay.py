"""The replay against simulated railways, which can really run the changed timetable on the same draws."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from knockon._models.whatif.changes.editing import edited
from knockon._models.whatif.changes.file import Changes
from knockon._models.whatif.replay.engines.processes import replay_by_simpy
from knockon._models.whatif.replay.replay import Replay
from tests.models.whatif.conftest import DAYS, measure
from tests.railways.changes import changed, daily_delay_min, one_way
from tests.railways.layouts import RAILWAYS
from tests.stages import blamed

FAST, VALLEY = one_way("trunk", 300), one_way("valley", 100)
CHANGES = {
    "a later line": ("trunk", {"shift": [{"line": "fast", "minutes": 2}]}),
    "an earlier line": ("trunk", {"shift": [{"line": "fast", "minutes": -2}]}),
    "a tighter turn": ("trunk", {"shift": [one_way("trunk", 200) | {"minutes": -3}]}),
    "a free platform": ("trunk", {"platform": [FAST | {"station": "J", "to": "7"}]}),
    "a taken platform": ("trunk", {"platform": [FAST | {"station": "E", "to": "1"}]}),
    "a line less": ("trunk", {"cancel": [{"line": "fast"}]}),
    "a line more": ("trunk", {"add": [{"line": "fast", "minutes": 5}]}),
    "a longer stop": ("trunk", {"dwell": [one_way("trunk", 100) | {"station": "B", "minutes": 1}]}),
    "no waiting": (
        "trunk",
        {"wait": [{"line": "shuttle", "station": "J", "feeder_line": "stopping", "minutes": 0}]},
    ),
    "a broken connection": ("trunk", {"shift": [{"line": "shuttle", "minutes": -3}]}),
    "timetable order": ("trunk", {"dispatch": {"policy": "timetable order"}}),
    "a missed crossing": ("valley", {"shift": [VALLEY | {"minutes": -2}]}),
    "no crossings": ("valley", {"cancel": [VALLEY]}),
    "a kept order": ("suburban", {"shift": [{"line": "blue", "minutes": -2}]}),
    "first come": ("suburban", {"dispatch": {"policy": "first come first served"}}),
}


def true_delay_min(name):
    return daily_delay_min(RAILWAYS[name], DAYS)


@pytest.mark.parametrize(("name", "whole_minutes"), [*((name, False) for name in RAILWAYS), ("valley", True)])
def test_without_a_change_the_replay_gives_the_records(replays, name, whole_minutes):
    replay = replays(name, whole_minutes)
    result = replay.run(replay.planned(replay.plan.calls))
    recorded_s = replay.plan.events.select(pl.col("actual") - pl.col("planned")).to_series().to_numpy()
    assert (result.wait_s > 0).sum() > 10 * DAYS
    np.testing.assert_array_equal(result.delay_s[result.is_recorded], recorded_s[result.is_recorded])
    # The engine itself, and not the residual that is added afterwards, must have found the waits.
    assert np.mean(result.wait_s != replay.past.time - replay.past.ready) < 0.001


@pytest.mark.parametrize(("name", "changes"), CHANGES.values(), ids=CHANGES)
def test_the_predicted_change_is_the_true_one(ask, name, changes):
    delay = measure(ask(changes, name))
    true_min = daily_delay_min(changed(RAILWAYS[name], changes), DAYS) - true_delay_min(name)
    assert delay["before"] == pytest.approx(true_delay_min(name))
    assert abs(true_min) > 3
    assert delay["change"] == pytest.approx(true_min, rel=0.3, abs=3)


def test_the_parts_add_up_to_the_total(ask):
    tables = ask(CHANGES["a later line"][1])
    for name, parts in (
        ("arrival_delay_min", ["lines", "stations"]),
        ("knock_on_min", ["lines", "stations", "pairs"]),
    ):
        total = measure(tables, name)
        assert total["change_low"] < total["change"] < total["change_high"]
        for part in parts:
            assert tables[part].filter(measure=name)["change"].sum() == pytest.approx(
                total["change"], abs=1e-3
            )


def test_a_limit_trades_delay_for_connections(ask):
    tables = ask(CHANGES["no waiting"][1])
    assert measure(tables)["change_high"] < 0 < measure(tables, "missed_connections")["change_low"]
    assert tables["pairs"].row(0, named=True)["kind"] == "connection"


def test_a_limit_holds_a_connection_that_was_not_held(ask):
    tables = ask({"wait": [{"line": "fast", "station": "J", "minutes": 5}]})
    assert measure(tables, "missed_connections")["change"] < 0 < measure(tables)["change"]


def test_the_faster_train_gains_when_it_goes_first(ask):
    tables = ask({"dispatch": {"policy": "fastest first", "minutes": 6, "station": "J"}})
    lines = dict(tables["lines"].filter(measure="arrival_delay_min").select("line", "change").rows())
    assert lines["fast"] < 0 < lines["stopping"]


def test_simpy_replays_a_changed_day_as_the_kernel_does(studies):
    study = studies("trunk")
    replay = Replay.of(blamed(study), study.train_days[0], study.train_days[0])
    plan = replay.planned(edited(replay.plan.calls, Changes.model_validate(CHANGES["a line more"][1])))
    quick, readable = replay.run(plan), replace(replay, engine=replay_by_simpy).run(plan)
    assert quick.wait_s.sum() > 0
    np.testing.assert_array_equal([quick.delay_s, quick.cause], [readable.delay_s, readable.cause])
