import numpy as np
import pytest

from knockon._models.papers.connection.scenario import Scenario, solve
from knockon._models.papers.connection.theory.grid import histogram_below
from knockon._models.papers.connection.theory.histogram import PAPER_DELAYS, Histogram
from knockon._models.papers.connection.theory.tradeoff import Stakes, weigh

LIMITS_MIN = np.array([0, 2, 5, 10, 15, 20.0])


def tradeoff(delays, slack_s=0, stops=1, recovery_s=0, known=False, seen=60, own=None):
    """Ten change, eighty are on board, and the next train comes in an hour."""
    stakes = Stakes(
        lambda time_s: histogram_below(delays, time_s + slack_s)[None, :],
        lambda time_s: (histogram_below(own, time_s) if own else np.ones_like(time_s))[None, :],
        *np.array([[3600.0], [stops], [10], [80], [seen]]),
    )
    return weigh(stakes, 60 * LIMITS_MIN, recovery_s, known)


def test_a_uniform_delay_by_hand():
    found = tradeoff(Histogram(edges_min=[0, 10], counts=[1]))
    # At a limit of 5, half are caught after 2.5 minutes on average, and half are awaited in vain.
    assert found.saved_min[0, 2] == pytest.approx((60 - 2.5) / 2)
    assert found.lost_min[0, 2] == pytest.approx((2.5 + 5) / 2)
    assert found.missed_share[0].tolist() == pytest.approx([1, 0.8, 0.5, 0, 0, 0])
    assert LIMITS_MIN[found.best[0]] == 10


def test_a_train_that_is_late_anyway_has_less_to_decide():
    uniform = Histogram(edges_min=[0, 10], counts=[1])
    found = tradeoff(uniform, own=Histogram(edges_min=[5, 5], counts=[1]))
    assert (found.saved_min[0, 2], found.lost_min[0, 2], found.missed_share[0, 0]) == pytest.approx(
        (0, 0, 0.5)
    )
    assert found.lost_min[0, 3] == pytest.approx(2.5 / 2)


@pytest.mark.parametrize("known", [False, True])
def test_the_integral_agrees_with_the_simulation(known):
    stops = [{"name": name, "running_min": 10} for name in "ABCD"] + [{"name": "E"}]
    stops[0]["boarding"] = 80
    feeder = {"stop": "A", "transferring": 10, "slack_min": 7, "walk_min": 3, "next_train_min": 60}
    keys = {"turn_min": 60, "cycles": 60, "replications": 20, "delay_known": known}
    scenario = Scenario(stop=stops, feeder=[feeder], limits_min=LIMITS_MIN.tolist(), **keys)
    simulated = solve(scenario, True, np.random.default_rng(0))["limits"].filter(policy="czech-cap")

    found = tradeoff(PAPER_DELAYS, slack_s=240, stops=4, recovery_s=78, known=known)
    margin = (simulated["gain_high_min"] - simulated["gain_low_min"]).to_numpy()
    assert np.all(abs(found.gain_min[0] / 90 - simulated["gain_min"].to_numpy()) <= margin + 1e-3)
    assert found.missed_share[0] == pytest.approx(simulated["missed_share"].to_numpy(), abs=0.01)


def test_the_interval_is_that_of_a_mean_over_the_delays_seen():
    delay_min = np.interp(
        np.linspace(0, 60, 100_000), np.cumsum([0, *PAPER_DELAYS.counts]), PAPER_DELAYS.edges_min
    )
    gains = np.where(delay_min <= 10, 10 * (60 - delay_min) - 80 * delay_min, -80 * 10)
    found = tradeoff(PAPER_DELAYS, seen=10_000)
    assert found.gain_min[0, 3] == pytest.approx(gains.mean(), abs=0.1)
    assert found.margin_min[0, 3] == pytest.approx(1.96 * gains.std() / 100, rel=0.01)


def test_more_delays_seen_narrow_the_range():
    few, many = (tradeoff(PAPER_DELAYS, 300, 4, 78, seen=seen).as_good_as_best.sum() for seen in (5, 50_000))
    assert few > many == 1
