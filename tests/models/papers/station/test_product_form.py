from itertools import combinations
from math import prod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from benchmarks.station import tangled_station, through_station
from knockon._models.papers.station.scenario import solve
from knockon._models.papers.station.theory import product_form as module
from knockon._models.papers.station.theory.product_form import count_states, product_form
from tests.models.papers.station.layouts import changed, example, line, station


def solved(scenario):
    return solve(scenario, False, np.random.default_rng(0))


def whole(scenario):
    return solved(scenario)["station"].row(0, named=True)


def test_simple_station():
    tables = solved(example("simple-station"))
    assert tables["lines"]["acceptance"].to_list() == approx([0.7997, 0.7497, 0.7497, 0.8496], abs=5e-5)
    assert tables["lines"]["busy"].to_list() == approx([0.107, 0.037, 0.056, 0.056], abs=1e-3)
    assert tables["station"].select("states", "empty").row(0) == (6, approx(0.749688, abs=5e-7))


def test_blocking_per_track_is_what_the_paper_simulated():
    blocking = solved(example("simple-station"))["tracks"].sort("track")["blocking"].to_list()
    assert blocking == approx([0.156, 0.116, 0.168, 0.045, 0.065, 0.122, 0.158, 0.104], abs=0.006)


def test_arnhem():
    arnhem = example("arnhem")
    assert (whole(arnhem)["states"], whole(arnhem)["acceptance"]) == (280, approx(0.461524, abs=5e-7))
    acceptance = solved(arnhem)["lines"]["acceptance"].gather([0, 1, 6, 15]).to_list()
    assert acceptance == approx([0.423, 0.510, 0.472, 0.415], abs=5e-4)
    as_printed = changed(arnhem, {number: {"handling_min": 3} for number in range(10, 16)})
    assert whole(as_printed)["acceptance"] == approx(0.578399, abs=5e-7)


def test_amersfoort():
    amersfoort = example("amersfoort")
    assert (whole(amersfoort)["states"], whole(amersfoort)["acceptance"]) == (
        1477,
        approx(0.670639, abs=5e-7),
    )
    as_printed = whole(changed(amersfoort, {16: {"route": ["6", "10", "12"]}}))
    assert (as_printed["states"], as_printed["acceptance"]) == (1414, approx(0.668484, abs=5e-7))
    rerouted = {n: {"route": amersfoort.lines[n - 1].alternatives[0].route} for n in (1, 3, 8, 19)}
    assert whole(changed(amersfoort, rerouted))["acceptance"] == approx(0.639311, abs=5e-7)


small_lines = st.tuples(
    st.frozensets(st.sampled_from("abcdefghij"), min_size=1, max_size=3), st.floats(0.01, 5)
)


@settings(max_examples=100)
@given(st.lists(small_lines, min_size=1, max_size=9))
def test_small_stations_agree_with_brute_force(lines):
    routes, loads = zip(*lines, strict=True)
    states = [
        (set().union(*(routes[n] for n in present)), prod(loads[n] for n in present))
        for size in range(len(lines) + 1)
        for present in combinations(range(len(lines)), size)
        if all(routes[a].isdisjoint(routes[b]) for a, b in combinations(present, 2))
    ]

    def free(tracks):
        return sum(weight for held, weight in states if held.isdisjoint(tracks)) / sum(w for _, w in states)

    tables = solved(station(*(line(n, " ".join(route), load, 60) for n, (route, load) in enumerate(lines))))
    assert tables["lines"]["acceptance"].to_list() == approx([free(route) for route in routes])
    assert tables["station"].select("states", "empty").row(0) == (len(states), approx(free("abcdefghij")))
    for track in tables["tracks"].iter_rows(named=True):
        users = [(route, load) for route, load in lines if track["track"] in route]
        wanting, using = sum(load for _, load in users), sum(load * free(route) for route, load in users)
        busy = 1 - free(track["track"])
        assert track["busy"] == approx(busy)
        assert track["utilisation_loss"] == approx(1 - busy / wanting)
        assert track["refused"] == approx(1 - using / wanting)
        assert track["blocking"] == approx(wanting * busy / (wanting * busy + using))


def test_a_long_chain_has_fibonacci_many_states():
    assert count_states([frozenset([str(n), str(n + 1)]) for n in range(50)]) == 32951280099


def test_patterns_wider_than_a_machine_word():
    """One route over eighty tracks that each have a line of their own."""
    tracks = [str(n) for n in range(80)]
    solution = product_form([frozenset(tracks), *(frozenset([t]) for t in tracks)], [2, *[0.01] * 80])
    total = 2 + 1.01**80
    assert solution.acceptance == approx([1 / total, *[1.01**79 / total] * 80])


@pytest.mark.parametrize("build", [through_station, tangled_station])
def test_sixty_lines_are_solved_exactly(build):
    large = build(np.random.default_rng(0))
    forward = product_form(large.routes, large.loads).acceptance
    assert forward == approx(product_form(large.routes[::-1], large.loads[::-1]).acceptance[::-1])


def test_past_the_limit_it_simulates_and_says_so(monkeypatch):
    monkeypatch.setattr(module, "MOST_PATTERNS", 10)
    tables = solved(example("amersfoort"))
    assert tables["station"].select("method", "acceptance").row(0) == ("simulated", approx(0.6706, abs=0.01))
    assert tables["notes"]["note"].str.contains("Simulated, not exact|No rerouting").to_list() == [True, True]


def test_a_line_without_trains_blocks_nobody_and_clearance_adds_to_handling():
    tables = solved(station(line("a", "1", 6, 4), line("b", "1 2", 0), clearance_min=1))
    assert tables["lines"].select("acceptance", "busy").rows() == [approx((2 / 3, 1 / 3)), approx((2 / 3, 0))]
