import polars as pl

from knockon._models.railway.passages import Railway
from knockon._models.railway.topology import Fork, learn_topology
from tests.records import call, study_from


def run(number, stops, late=0):
    """A train that calls at each station at the given minute after ten."""
    return [call(number, name, 600 + at, 600 + at, (late, late)) for name, at in stops.items()]


def calls_of(*runs):
    return study_from([row for rows in runs for row in rows]).calls


def passages(calls, stations=()):
    railway = Railway(learn_topology(calls), (0, 24))
    return railway.passages(railway.near(calls, stations) if stations else calls)


def test_a_fast_train_is_laid_over_the_stopping_trains():
    calls = calls_of(run(1, {"A": 0, "B": 3, "C": 10}), run(2, {"C": 20, "A": 28}, late=60))
    topology = learn_topology(calls)
    assert set(topology.neighbours["A"]) == {"B"}
    [passing] = passages(calls, ["B"]).filter("interpolated").to_dicts()
    assert (passing["previous_station"], passing["station"], passing["next_station"]) == ("C", "B", "A")
    assert passing["planned_arrival"] % 3600 == 26 * 60
    assert passing["actual_departure"] == passing["planned_arrival"] + 60


def test_a_way_is_pieced_together_from_several_stopping_lines():
    calls = calls_of(
        run(1, {"A": 0, "B": 5, "C": 10}), run(2, {"C": 0, "D": 5, "E": 10}), run(3, {"A": 0, "E": 16})
    )
    assert learn_topology(calls).route(["E", "A"]) == tuple("EDCBA")


def test_a_ring_is_not_taken_for_a_short_cut():
    calls = calls_of(run(1, {"A": 0, "B": 5, "C": 10, "D": 15}), run(2, {"D": 0, "A": 4}))
    assert learn_topology(calls).route(["D", "A"]) == ("D", "A")


def test_a_junction_is_found_where_a_train_has_no_row():
    stopping = [run(number, {"A": 0, "J": 5, "B": 10}) for number in (1, 2)]
    calls = calls_of(*stopping, run(3, {"J": 0, "C": 5}), run(4, {"A": 0, "C": 9}))
    assert learn_topology(calls).forks() == [Fork("J", "A", "B", "C", 3)]


def test_only_runs_that_touch_the_stations_are_expanded():
    calls = calls_of(run(1, {"A": 0, "B": 5, "C": 10}), run(2, {"A": 0, "C": 9}), run(3, {"C": 0, "D": 5}))
    paths = passages(calls.drop(pl.selectors.starts_with("actual")), ["B"])
    assert paths["train_number"].to_list() == list("111222")


def test_one_station_has_no_topology():
    calls = calls_of(run(1, {"A": 0}))
    topology = learn_topology(calls)
    assert (topology.forks(), topology.neighbours, passages(calls).height) == ([], {}, 1)
    assert passages(calls.clear(), ["A"]).is_empty()
