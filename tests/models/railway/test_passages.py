import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from knockon._models import study as study_module
from knockon._models.railway.free_running import with_free_times
from tests.records import call, study_from
from tests.stages import plain


def run(number, stops, day, slower_s=0, **columns):
    """Calls at the given minutes after ten, `slower_s` late from the second station on."""
    return [
        call(number, name, 600 + at, 600 + at, (slower_s * (place > 0),) * 2, day, **columns)
        for place, (name, at) in enumerate(stops.items())
    ]


@pytest.fixture(scope="module")
def study():
    """Twelve training days, then three on which trains are slow and one is diverted over X."""
    rows = []
    for day in range(15):
        slower_s = 120 if day >= 12 else -30
        rows += run(1, {"A": 0, "B": 5, "C": 10}, day, slower_s, line="stopping")
        rows += run(2, {"A": 56, "C": 65}, day, line="fast") + run(3, {"A": 56, "C": 65}, day, line="fast")
    rows += run(4, {"A": 20, "X": 25, "C": 30}, 14, line="stopping")
    return study_from(rows)


def test_the_test_period_does_not_enter_the_topology(study):
    assert "X" in study.test["station"]
    assert set(study.railway.topology.neighbours) == {"A", "B", "C"}


@pytest.mark.parametrize("calls", ["test", "timetable"])
def test_coupled_portions_pass_as_one_train_without_platforms(study, calls):
    at_b = study.railway.passages(getattr(study, calls)).filter(station="B", line="fast")
    assert at_b["leads"].to_list() == [True, False] * 3


def test_a_passage_without_a_row_has_its_own_hour(study):
    first = study.calls["hour"][0]
    railway = plain(replace(study, hours=(first + 1, first - 1))).railway
    assert railway.passages(study.calls).filter(line="fast")["in_hours"][:3].to_list() == [False, True, True]


def test_free_times_come_from_the_chosen_days(study):
    timed = with_free_times(study.railway.passages(study.calls), study.in_training, 0.5)
    a, b, _ = timed.filter(~study.in_training, train_number="1").head(3).to_dicts()
    assert (b["reaches"] - a["leaves"], b["free_reaches"] - a["free_leaves"]) == (420, 270)


def test_the_railway_is_learnt_once_for_all_threads(study, monkeypatch):
    learn, learnt = study_module.learn_topology, []

    def counted(calls):
        learnt.append(calls)
        return learn(calls)

    monkeypatch.setattr(study_module, "learn_topology", counted)
    shared = plain(replace(study))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: shared.railway, range(4)))
    assert len(learnt) == 1
    assert pickle.loads(pickle.dumps(shared.railway)) == shared.railway
