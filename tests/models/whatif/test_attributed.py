"""A replay gives a table of events, in which the hindrances can be found as in any record."""

import pytest
from polars.testing import assert_frame_equal

from knockon._models.hindrance.attribute.attribution import attribute
from knockon._models.hindrance.attribute.chains import knock_on_s
from knockon._models.whatif.changes.editing import edited
from knockon._models.whatif.changes.file import Changes


def found_in(replay, plan):
    return attribute(plan.calls, replay.run(plan).events, replay.study.learnt).cases


def test_a_replay_without_changes_has_the_records_hindrances(replays):
    replay = replays("trunk")
    recorded = attribute(replay.plan.calls, replay.plan.events, replay.study.learnt).cases
    assert recorded.height > 1000
    assert_frame_equal(found_in(replay, replay.plan), recorded)


def test_the_waits_that_a_change_adds_are_found(replays):
    replay = replays("trunk")
    changes = Changes.model_validate({"shift": [{"line": "stopping", "minutes": 3}]})
    plans = replay.plan, replay.planned(edited(replay.plan.calls, changes))
    before_s, after_s = (replay.run(plan).wait_s.sum() for plan in plans)
    found_before_s, found_after_s = (found_in(replay, plan).select(knock_on_s.sum()).item() for plan in plans)
    assert after_s > 1.2 * before_s
    assert found_after_s - found_before_s == pytest.approx(after_s - before_s, rel=0.3)
