"""Cases small enough to solve by hand."""

import numpy as np
import pytest

from knockon._models.papers.connection.simulation.demand import draw_delays, draw_demand
from knockon._models.papers.connection.simulation.line import Line
from knockon._models.papers.connection.simulation.policies import Policy
from knockon._models.papers.connection.simulation.processes import LinePlan, simulate
from knockon._models.papers.connection.theory.histogram import PAPER_DELAYS


def late(minutes, stop="A", transferring=10, **keys):
    delays = {"edges_min": [minutes, minutes], "counts": [1]}
    return {"stop": stop, "transferring": transferring, "delays": delays} | keys


def one_cycle(feeders, policy, boarding=(30, 0), recovery_min=0, offset_min=0):
    """Stops A, B, ... lie 20 minutes apart, and the train turns in 10."""
    stops = [{"name": "ABC"[n], "boarding": crowd, "running_min": 20} for n, crowd in enumerate(boarding)]
    del stops[-1]["running_min"]
    line = Line(stop=stops, feeder=feeders, recovery_min=recovery_min, turn_min=10)
    return simulate(line, draw_demand(line, 1, np.random.default_rng(0)), LinePlan(policy, offset_min))


@pytest.mark.parametrize(
    ("policy", "direct", "transferring", "missed"),
    [
        (Policy("never"), 20, 80, 1),
        (Policy("czech-cap", 5), 25, 80, 1),
        (Policy("czech-cap", 5, delay_known=True), 20, 80, 1),
        (Policy("czech-cap", 8), 28, 28, 0),
        (Policy("czech-cap", 15), 28, 28, 0),
        (Policy("station-cap", 8, delay_known=True), 28, 28, 0),
        (Policy("always"), 28, 28, 0),
    ],
)
def test_a_feeder_eight_minutes_late(policy, direct, transferring, missed):
    result = one_cycle([late(8)], policy)
    assert result[:4] == pytest.approx(((30 * direct + 10 * transferring) / 40, direct, transferring, missed))


def test_the_czech_cap_counts_the_delay_brought_along_and_the_station_cap_does_not():
    feeders = [late(4), late(8, "B")]
    czech = one_cycle(feeders, Policy("czech-cap", 5), boarding=(30, 0, 0))
    station = one_cycle(feeders, Policy("station-cap", 5), boarding=(30, 0, 0))
    assert czech.direct_min == pytest.approx((24 + 45) / 2)
    assert czech.missed_share == pytest.approx(5 / 20)  # half of B's are bound for A, and ride back later
    assert station.direct_min == pytest.approx((24 + 48) / 2)
    assert station.missed_share == 0


def test_a_train_already_at_the_cap_does_not_wait():
    result = one_cycle([late(5), late(6, "B")], Policy("czech-cap", 5), boarding=(30, 0, 0))
    assert result.direct_min == pytest.approx(30 + 5)


def test_delay_is_made_up_stop_by_stop_but_never_beyond_the_timetable():
    result = one_cycle([late(5)], Policy("always"), boarding=(30, 0, 0), recovery_min=3)
    assert result.direct_min == pytest.approx((22 + 40) / 2)


@pytest.mark.parametrize(("walk_min", "missed"), [(3, 0), (3.5, 1)])
def test_the_walk_comes_out_of_the_slack(walk_min, missed):
    result = one_cycle([late(4, slack_min=7, walk_min=walk_min)], Policy("never"))
    assert (result.missed_share, result.transferring_min) == pytest.approx((missed, 27 + 60 * missed))


@pytest.mark.parametrize(("delay_min", "travel_min"), [(0, 20), (8, 35), (15, 35), (16, 50)])
def test_those_who_miss_take_the_next_real_train(delay_min, travel_min):
    result = one_cycle([late(delay_min, next_train_min=15)], Policy("never"))
    assert result.transferring_min == pytest.approx(travel_min)


def test_a_feeder_later_than_a_whole_cycle_is_still_delivered():
    assert one_cycle([late(130)], Policy("never")).transferring_min == pytest.approx(180 + 20)


@pytest.mark.parametrize(("transferring", "missed"), [(4, 1), (5, 0)])
def test_passenger_minutes_waits_only_when_more_is_saved_than_lost(transferring, missed):
    # 30 lose 8 minutes each, and each who changes saves 60 - 8: it pays from 240 / 52 = 4.6 of them.
    result = one_cycle([late(8, transferring=transferring)], Policy("passenger-minutes"))
    assert result.missed_share == missed


def test_passenger_minutes_counts_those_who_board_later():
    feeders = [late(8, transferring=5)]
    assert one_cycle(feeders, Policy("passenger-minutes"), boarding=(30, 0, 0)).missed_share == 0
    assert one_cycle(feeders, Policy("passenger-minutes"), boarding=(30, 40, 0)).missed_share == 1


def test_passenger_minutes_waits_for_one_feeder_and_not_for_the_other():
    result = one_cycle([late(3), late(40)], Policy("passenger-minutes"))
    assert (result.direct_min, result.missed_share) == pytest.approx((23, 0.5))


@pytest.mark.parametrize(("offset_min", "travel_min"), [(8, 28), (7, 87), (-5, 75), (68, 28)])
def test_an_offset_moves_the_train_against_the_feeder(offset_min, travel_min):
    result = one_cycle([late(8)], Policy("never"), offset_min=offset_min)
    assert result.transferring_min == pytest.approx(travel_min)


def test_a_feeder_comes_every_nth_cycle_for_the_departure_that_it_meets():
    stops = [{"name": "A", "running_min": 20}, {"name": "B", "running_min": 15}, {"name": "C"}]
    line = Line(stop=stops, feeder=[late(0, "B", every=3, meets="return", slack_min=4)])
    [arrivals] = draw_demand(line, 7, np.random.default_rng(0)).arrivals
    assert [arrival.planned_min for arrival in arrivals] == [46, 46 + 210, 46 + 420]


def test_delays_follow_the_histogram():
    delays = draw_delays(PAPER_DELAYS, 600, np.random.default_rng(0))
    assert np.histogram(delays, PAPER_DELAYS.edges_min)[0].tolist() == [50, 320, 100, 60, 20, 30, 20]
