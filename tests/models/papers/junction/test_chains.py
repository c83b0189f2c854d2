import numpy as np
import pytest
from pytest import approx

from knockon._models.papers.junction.theory.analytic import analyse
from knockon._models.papers.junction.theory.cox import fit_cox
from knockon._models.papers.junction.theory.junction import NoChainError, OverloadError
from knockon._models.papers.junction.theory.times import arrivals_during, draw_times, truncated_cv
from tests.models.papers.junction.cases import assert_simulation_agrees, paper

SEPARATED, APPENDIX_A = {"layout": "grade-separated"}, {"strategy": "appendix-a"}


@pytest.mark.parametrize(
    ("cv", "variant", "expected"),
    [
        (0.75, SEPARATED, [0.2391, 0.1195, 0.1195]),
        (1, SEPARATED, [0.2500, 0.1250, 0.1250]),
        (1.25, SEPARATED, [0.2641, 0.1320, 0.1320]),
        (0.75, {}, [0.2497, 0.1332, 0.1193]),
        (1, {}, [0.2641, 0.1424, 0.1247]),
        (1.25, {}, [0.2830, 0.1541, 0.1315]),
        (0.75, APPENDIX_A, [0.2429, 0.1321, 0.1256]),
        (1, APPENDIX_A, [0.2570, 0.1410, 0.1312]),
        (1.25, APPENDIX_A, [0.2756, 0.1525, 0.1384]),
    ],
)
def test_the_papers_junction(cv, variant, expected):
    assert analyse(paper(occupation_cv=cv, **variant)).mean_trains == approx(expected, abs=1e-4)


@pytest.mark.parametrize("cv", [0.06, 0.3, 0.5, 0.7, 0.75, 1, 1.01, 4, 10])
def test_a_cox_fit_has_the_mean_and_variation_asked(cv):
    cox = fit_cox(2.5, cv)
    leaving = np.diag(cox.rates) - np.diag((cox.rates * (1 - cox.ending))[:-1], 1)
    first = np.linalg.solve(leaving, np.ones(cox.phases))
    second = 2 * np.linalg.solve(leaving, first)
    assert (first[0], np.sqrt(second[0] / first[0] ** 2 - 1)) == approx((2.5, cv))


@pytest.mark.parametrize("shape", ["cox", "gamma", "normal"])
@pytest.mark.parametrize("cv", [0.1, 0.75, 1.25])
def test_drawn_times_and_arrivals_meanwhile_have_the_right_moments(shape, cv):
    times = draw_times(shape, 2, cv, 200_000, np.random.default_rng(0))
    real_cv = truncated_cv(cv) if shape == "normal" else cv
    assert times.min() >= 0
    assert (times.mean(), times.std() / 2) == approx((2, real_cv), rel=0.02)
    chances, count = arrivals_during(shape, 0.6, cv, 60), np.arange(60)
    assert (chances @ count, chances @ count**2 - 0.36) == approx((0.6, 0.6 + 0.36 * real_cv**2))


@pytest.mark.parametrize(("load", "cv"), [(0.5, 0.5), (0.95, 1), (0.8, 1.5)])
def test_with_a_flyover_trunk_and_merge_follow_pollaczek_khinchine(load, cv):
    queues = analyse(paper(per_min=(load, load / 2, load / 2), occupation_cv=cv, **SEPARATED))
    assert queues.wait_min == approx([load * (1 + cv**2) / 2 / (1 - load)] * 3, rel=2e-3)


def test_the_embedded_chain_gives_the_single_queue_with_fixed_times():
    queues = analyse(paper(per_min=(0.6, 0, 0), occupation_cv=0, synchronous=True))
    assert queues.wait_min[0] == approx(0.6 / 2 / 0.4, rel=1e-4)
    assert queues.lengths[0][:2] == approx([0.4, 0.4 * np.expm1(0.6)], rel=1e-4)


@pytest.mark.parametrize(
    "variant",
    [
        {},
        {"occupation_cv": 0.75},
        {"occupation_cv": 1.25},
        {"arrival_cv": 0.75},
        {"arrival_cv": 1.5, **SEPARATED},
        {"strategy": "priority", "priority": (2, 1, 0), "per_min": (0.3, 0.2, 0.2)},
        {"occupation_min": (1, 2, 0.5), "share_to_b": 0.2},
        {"per_min": (0.3, 0.3, 0), "share_to_b": 0},
        {"synchronous": True, "occupation_cv": 0},
        {"synchronous": True, "occupation_cv": 0.8, "shape": "normal", **SEPARATED},
        {"synchronous": True, "occupation_cv": 2.5, "shape": "gamma", "per_min": (0.1, 0.05, 0.02)},
    ],
    ids=str,
)
def test_the_chain_lies_within_the_simulations_interval(variant):
    queues = analyse(paper(**variant))
    assert_simulation_agrees(paper(**variant), queues.mean_trains, queues.wait_min)


def test_the_cutoff_follows_the_tolerance():
    loose, tight = (analyse(paper().scaled(2), tolerance) for tolerance in (1e-3, 1e-8))
    assert 1e-8 < max(loose.boundary_mass) <= 1e-3
    assert max(tight.boundary_mass) <= 1e-8


def test_the_crossing_can_be_the_bottleneck():
    junction = paper(per_min=(0.6, 0.5, 0), share_to_b=0)
    with pytest.raises(OverloadError, match="from A to C and those from B need it 110%"):
        analyse(junction)


@pytest.mark.parametrize("cv", [0, 1e-9, 0.06, 0.2])
def test_too_small_a_variation_is_refused_before_anything_is_built(cv):
    with pytest.raises(NoChainError, match=r"too small|too large"):
        analyse(paper(occupation_cv=cv))
