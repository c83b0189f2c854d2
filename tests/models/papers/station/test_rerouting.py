from itertools import product

import numpy as np
from pytest import approx

from knockon._models.papers.station.theory import rerouting
from knockon._models.papers.station.theory.product_form import product_form
from knockon._models.papers.station.theory.rerouting import reroute
from tests.models.papers.station.layouts import example, line, station


def crowded(lines, platforms):
    others = [[str(platform)] for platform in range(1, platforms)]
    return station(*(line(number, "0", alternatives=others) for number in range(lines)))


def test_amersfoort_gains_from_two_of_the_papers_four_routes():
    amersfoort = example("amersfoort")
    found, rates = reroute(amersfoort), [one.per_hour for one in amersfoort.lines]
    best = max(
        np.average(product_form([path.tracks for path in paths], amersfoort.loads).acceptance, weights=rates)
        for paths in product(*(one.paths for one in amersfoort.lines))
    )
    assert (found.method, found.assignments) == ("exhaustive", 16)
    assert (found.before, found.after) == approx((0.670639, best), abs=5e-7)
    assert [number for number, path in enumerate(found.choice, 1) if path] == [1, 8]


def test_local_search_spreads_equal_lines_evenly():
    found = reroute(crowded(12, 4))
    assert (found.method, found.after) == ("local search", approx(1 / 2.5))
    assert np.bincount(found.choice).tolist() == [3, 3, 3, 3]


def test_local_search_finds_a_swap():
    stuck = station(
        line("a", "1 p", alternatives=[["2"]], handling_min=20),
        line("b", "2 q", alternatives=[["1"]], handling_min=20),
        line("c", "p q", per_hour=0.5),
    )
    assert reroute(stuck, exhaustive_up_to=0, most_at_once=1).choice == (0, 0, 0)
    assert reroute(stuck, exhaustive_up_to=0).choice == (1, 1, 0)


def test_weights_decide_whom_to_spare():
    def choice(weight):
        mover = line("m", "1", alternatives=[["2"]])
        return reroute(station(mover, line("a", "1", weight=weight), line("b", "2", weight=2))).choice[0]

    assert (choice(1), choice(3)) == (0, 1)


def test_a_move_that_gains_too_little_is_not_made():
    assert reroute(station(line("a", "1", alternatives=[["2"]]))).choice == (0,)
    assert reroute(crowded(2, 2), least_gain=0.5).choice == (0, 0)


def test_a_search_that_runs_out_of_work_says_so(monkeypatch):
    monkeypatch.setattr(rerouting, "MOST_WORK", 3000)
    found = reroute(crowded(12, 4))
    assert found.method == "local search, cut short"
    assert found.after > found.before
