"""What is learnt of simulated railways whose rules are known, and what settings change."""

from dataclasses import replace

import polars as pl
import pytest
from pydantic import ValidationError

from knockon._models.records.calls import Rules
from tests.railways.layouts import SUBURBAN, TRUNK, VALLEY
from tests.stages import blamed


def learnt(study, column, **place):
    return study.dependencies.table.filter(**place)[column].to_list()


def with_settings(study, *settings):
    return blamed(replace(study, rules=Rules(dependency=list(settings))))


def test_separations_are_those_of_each_place(simulated):
    study, _ = simulated("trunk")
    assert learnt(study, "separation_s", station="J", situation="entry", neighbour="C") == [120]
    assert learnt(study, "separation_s", station="P", situation="exit") == [TRUNK.headway_s]
    assert learnt(study, "separation_s", station="J", situation="arrival") == [TRUNK.clearance_s]
    assert learnt(study, "separation_s", kind="turn") == [TRUNK.turn_s] * 3
    assert all(learnt(study, "assumed", situation="start")) and not any(learnt(study, "assumed", kind="turn"))


def test_single_track_is_told_from_double(simulated):
    assert set(learnt(simulated("trunk")[0], "track", kind="crossing")) == {"double"}
    study, _ = simulated("valley")
    found = {frozenset(section) for section in study.dependencies.single_track.rows()}
    assert found <= VALLEY.single_track and len(found) >= 6
    assert set(learnt(study, "separation_s", kind="crossing", basis="this place")) == {VALLEY.crossing_s}


def test_only_the_held_connection_is_found_with_its_limit(simulated):
    held = simulated("trunk")[0].dependencies.table.filter(kind="connection")
    [(station, line, by_line, separation_s, limit_s, in_vain_s)] = held.select(
        "station", "line", "by_line", "separation_s", "limit_s", "in_vain_s"
    ).rows()
    assert (separation_s, in_vain_s) == (TRUNK.transfer_s, TRUNK.holds[station, line, by_line])
    assert limit_s == pytest.approx(in_vain_s, abs=30)


def test_turns_and_shared_platforms_show_in_the_delays_of_a_feed_without_platforms(simulated):
    study, _ = simulated("suburban")
    assert learnt(study, "station", kind="turn") == ["R", "W"]
    usual_s = SUBURBAN.turn_s + SUBURBAN.jitter_s / 2
    assert learnt(study, "separation_s", kind="turn") == pytest.approx([usual_s] * 2, abs=10)
    assert "L" in learnt(study, "station", situation="same side")


def test_settings_override_what_the_records_show(simulated):
    study = with_settings(
        simulated("valley")[0],
        {"kind": "crossing", "station": "D", "neighbour": "C", "holds": False},
        {"kind": "crossing", "station": "S", "neighbour": "T", "holds": True},
        {"kind": "turn", "station": "T", "separation_s": 400},
        {"kind": "connection", "holds": False},
    )
    sections, hindrances = study.dependencies.single_track.rows(), study.knock_on.hindrances
    assert ("T", "S") in sections and ("C", "D") not in sections
    assert learnt(study, "track", kind="crossing", station="C", neighbour="D") == ["double"]
    assert study.dependencies.table.filter(kind="turn", station="T").select(
        "separation_s", "basis"
    ).rows() == [(400, "setting")]
    ruled_out = (pl.col("kind") == "connection") | pl.concat_str("station", "neighbour").is_in(
        ["CD", "DC"]
    ) & (pl.col("kind") == "crossing")
    assert hindrances.filter(ruled_out).is_empty() and not hindrances.is_empty()


def test_a_setting_makes_a_connection_held(simulated):
    setting = {"kind": "connection", "station": "J", "line": "shuttle", "by_line": "branch", "limit_s": 180}
    study = with_settings(simulated("trunk")[0], setting)
    assert set(learnt(study, "limit_s", kind="connection", by_line="branch")) == {180}


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"kind": "headway"}, "give at least one"),
        ({"kind": "turn", "limit_s": 60}, "only a connection"),
        ({"kind": "platform", "line": "3", "separation_s": 60}, "only a turn or a connection"),
        ({"kind": "turn", "neighbour": "B", "holds": True}, "only a headway or a crossing"),
    ],
)
def test_a_setting_that_does_not_fit_its_kind_is_refused(setting, message):
    with pytest.raises(ValidationError, match=message):
        Rules(dependency=[setting])
