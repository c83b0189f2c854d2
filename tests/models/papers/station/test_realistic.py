import numpy as np
import pytest
from pytest import approx

from knockon._models.errors import ModelError
from knockon._models.papers.station.simulation.realistic import Movements, run_trains, simulate_waiting
from knockon._models.papers.station.simulation.traffic import MINUTE, Experiment, Traffic
from tests.models.papers.station.layouts import example, line, station


def run(scenario, *trains):
    """Trains are (minute, line number, handling minutes); running in takes 1 minute and out 2."""
    arrival, lines, handling = np.array(trains).T
    traffic = Traffic(arrival * MINUTE, lines, handling * MINUTE, 0, 1000 * MINUTE)
    done = run_trains(scenario, Movements(entry_min=1, exit_min=2), traffic)
    held_up = {key: time / MINUTE for key, time in done.held_up.items()}
    return list(done.entry_wait / MINUTE), list(done.exit_wait / MINUTE), list(done.path), held_up


def waiting(scenario, **experiment):
    return simulate_waiting(scenario, Movements(), Experiment(**experiment), np.random.default_rng(0))


def test_entry_tracks_are_held_only_while_running_in():
    waits, _, _, held_up = run(station(line("a", "in 1"), line("b", "in 2")), (0, 0, 10), (0, 1, 10))
    assert (waits, held_up) == ([0, 1], {(1, 0, "entry"): 1})


def test_a_train_waits_for_its_platform_and_the_clearance():
    scenario = station(line("a", "west 1"), line("b", "east 1"), clearance_min=1)
    waits, _, _, held_up = run(scenario, (0, 0, 10), (4, 1, 3), (5, 1, 3))
    assert (waits, held_up) == ([0, 8, 12], {(1, 0, "entry"): 15, (1, 1, "entry"): 5})


def test_an_alternative_is_taken_only_if_the_planned_route_is_held():
    scenario = station(line("a", "1", alternatives=[["2"]]))
    waits, _, paths, _ = run(scenario, (0, 0, 10), (1, 0, 5), (2, 0, 1), (20, 0, 1))
    assert (waits, paths) == ([0, 0, 4, 0], [0, 1, 1, 0])


def test_a_train_keeps_its_platform_until_its_exit_is_free():
    scenario = station(line("a", "1", exit=["out"]), line("b", "2", exit=["out"]))
    waits, exit_waits, _, held_up = run(scenario, (0, 0, 5), (0, 1, 6), (6, 1, 5))
    assert (waits, exit_waits) == ([0, 0, 1], [0, 1, 0])
    assert held_up == {(1, 0, "exit"): 1, (1, 1, "entry"): 1}


def test_an_alternative_leaves_by_the_planned_exit_unless_it_has_its_own():
    def exit_waits(alternative):
        return run(station(line("a", "1", exit=["out"], alternatives=[alternative])), (0, 0, 5), (1, 0, 5))[1]

    assert exit_waits(["2"]) == [0, 1]
    assert exit_waits({"route": ["2"], "exit": ["other"]}) == [0, 0]


def test_a_long_train_stands_on_several_tracks():
    scenario = station(line("long", "4a 4b", stands_on=["4a", "4b"]), line("short", "4a"))
    assert run(scenario, (0, 0, 10), (5, 1, 1))[0] == [0, 5]


def test_trains_that_lock_each_other_in_are_named():
    with pytest.raises(ModelError, match="a, b stand on each other's way out"):
        run(station(line("a", "1", exit=["2"]), line("b", "2", exit=["1"])), (0, 0, 5), (1, 1, 5))


@pytest.mark.parametrize(("law", "wait_min"), [("exponential", 5), ("fixed", 2.5)])
def test_one_platform_waits_as_pollaczek_and_khinchine_say(law, wait_min):
    [row] = waiting(station(line("a", "1", 6, 5)), handling=law)[0].to_dicts()
    assert row["wait_min"] == approx(wait_min, abs=row["wait_high_min"] - row["wait_low_min"])
    assert (row["waiting_share"], row["overloaded"]) == (approx(0.5, abs=0.02), False)


def test_two_platforms_wait_as_erlang_says():
    [row] = waiting(station(line("a", "1", 12, 5, alternatives=[["2"]])), hours=100)[0].to_dicts()
    assert row["wait_min"] == approx(5 / 3, abs=row["wait_high_min"] - row["wait_low_min"])
    assert row["waiting_share"] == approx(1 / 3, abs=0.02)


def test_all_waiting_is_charged_to_some_line():
    lines, holdups = waiting(example("amersfoort"), hours=20, replications=3)
    for name, wait_min, exit_wait_min in lines.select("line", "wait_min", "exit_wait_min").rows():
        assert holdups.filter(line=name)["wait_min"].sum() == approx(wait_min + exit_wait_min)


def test_a_long_loss_simulation_does_not_drag_this_mode_along():
    scenario, long = station(line("a", "1", 10)), Experiment(hours=1e5)
    assert Movements().experiment(scenario, long).hours == 500
    assert Movements(hours=2000).experiment(scenario, long).hours == 2000


def test_an_overloaded_platform_is_flagged():
    lines, _ = waiting(station(line("a", "1", 15, 5), line("b", "2", 2, 5)), hours=50, replications=5)
    assert lines["overloaded"].to_list() == [True, False]
