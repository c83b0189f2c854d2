"""Every clause of the observed conflict. Each case has a station of its own, and train 1 is the one asked."""

import polars as pl
import pytest

from knockon._models.papers.station.records.conflicts import with_conflicts
from knockon._models.railway.platforms import platform_tracks
from knockon._models.records.calls import Rules
from tests.records import call, study_from

UNMEASURED = {"late": (None, None)}
# Train 1 is planned on platform 4 from minute 600 to 601. A case gives the other train and what differs.
CASES = {
    "other stands there": (True, (595, 605), {}, {}),
    "other arrives at that second": (True, (590, 605), {"late": (600, 0)}, {}),
    "other arrives a second later": (False, (590, 605), {"late": (601, 0)}, {}),
    "within the clearance": (True, (595, 599), {"late": (0, 1)}, {}),
    "clearance just over": (False, (595, 599), {}, {}),
    "other is late": (True, (580, 581), {"late": (1100, 1200)}, {}),
    "other stands for hours": (True, (400, 650), {}, {}),
    "another platform": (False, (595, 605), {"planned_platform": "5"}, {}),
    "other came here unplanned": (True, (595, 605), {"planned_platform": "5", "actual_platform": "4"}, {}),
    "other went elsewhere": (False, (595, 605), {"actual_platform": "5"}, {}),
    "own planned platform counts": (True, (595, 605), {}, {"actual_platform": "5"}),
    "own actual arrival does not count": (True, (595, 605), {}, {"late": (900, 900)}),
    "stand-in for a departure": (True, (597, None), {"late": (1, None)}, {}),
    "stand-in for a departure is over": (False, (597, None), {}, {}),
    "stand-in for an arrival": (True, (None, 603), {"late": (None, -60)}, {}),
    "stand-in for an arrival is to come": (False, (None, 603), {"late": (None, -59)}, {}),
    "stand-in for an unmeasured departure": (False, (590, 605), {"late": (0, None)}, {}),
    "other was never measured": (False, (595, 605), UNMEASURED, {}),
    "only the other was measured": (True, (595, 605), {}, UNMEASURED),
    "nobody was measured": (None, (595, 605), UNMEASURED, UNMEASURED),
    "coupled": (False, (600, 605), {}, {}),
    "other is cancelled": (False, (595, 605), {"cancelled": True}, {}),
    "cancelled itself": (None, (595, 605), {}, {"cancelled": True}),
    "other passes": (True, (599, 599), {"passes": True, "late": (30, 30)}, {}),
    "passes itself": (None, (595, 605), {}, {"passes": True}),
    "no planned platform": (None, (595, 605), {}, {"planned_platform": None}),
    "4a and 4b": (False, (595, 605), {"planned_platform": "4b"}, {"planned_platform": "4a"}),
    "4a and 4A": (True, (595, 605), {"planned_platform": "4A"}, {"planned_platform": "4a"}),
    "4 wants 4b too": (True, (595, 605), {"planned_platform": "4b"}, {}),
    "4 holds 4a too": (True, (595, 605), {}, {"planned_platform": "4a"}),
    "4 is not 14": (False, (595, 605), {"planned_platform": "14"}, {}),
    "delay moves it in": (True, (604, 606), {}, {"left_late_s": 300}),
    "delay moves it out": (False, (595, 602), {}, {"left_late_s": 300}),
    "leaving early does not count": (False, (595, 598), {}, {"left_late_s": -120}),
}


def an_hour_late(times, columns):
    """The same actual times from a plan of an hour earlier, so that the timetable keeps the trains apart."""
    late = [delay if delay is None else delay + 3600 for delay in columns.get("late", (0, 0))]
    return [minute and minute - 60 for minute in times], columns | {"late": late}


@pytest.fixture(scope="module")
def calls():
    rows = []
    for number, (name, (_, times, other, own)) in enumerate(CASES.items()):
        own = {"planned_platform": "4", "run_id": f"{number}-1"} | own
        if left_late_s := own.pop("left_late_s", None):
            rows.append(call(1, "before", None, 590, late=(None, left_late_s), run_id=own["run_id"]))
        rows.append(call(1, name, 600, 601, **own))
        if name != "coupled":
            times, other = an_hour_late(times, other)
        rows.append(call(2, name, *times, **{"planned_platform": "4", "run_id": f"{number}-2"} | other))
    return study_from(rows).calls


def asked(calls, name, rules=None):
    found = with_conflicts(calls, rules or Rules())
    found = found.with_columns(holder=pl.col("train_number").gather("holder"))
    return found.filter(station=name, train_number="1").select("conflict", "holder").row(0)


@pytest.mark.parametrize("name", CASES)
def test_conflict(calls, name):
    expected = CASES[name][0]
    assert asked(calls, name) == (expected, "2" if expected else None)


def test_the_constants_are_settings(calls):
    assert asked(calls, "clearance just over", Rules(clearance_s=61))[0]
    assert asked(calls, "stand-in for a departure is over", Rules(stand_in_s=121))[0]


def test_a_platform_covers_its_parts_at_its_own_station_only():
    names = pl.DataFrame({"station": list("AAAAB"), "platform": ["4", "4a", "4a-b", "1-2", "4"]})
    tracks = platform_tracks(names).group_by("station", "platform", maintain_order=True).agg("track")
    assert tracks["track"].to_list() == [["1-2"], ["4a", "4b"], ["4a"], ["4a", "4b"], ["4"]]
