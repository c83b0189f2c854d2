from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from knockon._models.papers.dispatch.records.order_changes import leads
from knockon._models.papers.dispatch.simulation import policies
from knockon._models.papers.dispatch.simulation.comparison import all_policies, compare_policies
from knockon._models.papers.dispatch.simulation.processes import Run, Visit, simulate
from knockon._models.papers.dispatch.simulation.tad import TadRule, tad
from knockon._models.papers.dispatch.theory.heuristics import FIRST_COME
from knockon._models.papers.dispatch.theory.junction import TrainType
from tests.models.papers.dispatch.junctions import FREIGHT, IC, REGIONAL, junction, run, solved

MERGE = junction({IC: 2}, {REGIONAL: 2}, {IC: 1, FREIGHT: 1})


def delays(policy, *runs):
    return simulate([MERGE], {"J": policy}, runs)


def order(policy, *runs):
    """The trains' names as they reach the end of the destination track."""
    ends = [r.planned_end_min + delay for r, delay in zip(runs, delays(policy, *runs), strict=True)]
    return " ".join(min(runs[index].names) for index in np.argsort(ends))


def test_two_trains_by_hand():
    runs = run("R", REGIONAL, 1, 0), run("IC", IC, 0, 1)
    # The intercity reaches the end a headway after the regional train, at 14 instead of 7.
    assert delays(policies.first_come, *runs) == [0, 7]
    # The regional train stands until 3, and loses half a minute in starting.
    assert delays(policies.fastest_first, *runs) == [3.5, 0]


def test_a_short_hold_costs_a_quarter_of_the_start_loss():
    assert delays(policies.first_come, run("IC", IC, 0, 0), run("F", FREIGHT, 2, 1.5)) == [0, 0.5 + 1]


def test_a_train_out_of_sight_is_not_waited_for_except_in_timetable_order():
    runs = run("IC", IC, 0, 0, delay=30), run("R", REGIONAL, 1, 5)
    assert delays(policies.fastest_first, *runs) == [30, 0]
    assert delays(policies.timetable_order, *runs) == [30, 27.5]


def test_timetable_order_does_not_lock_up_behind_a_train_on_the_same_track():
    # b waits for a, which comes in behind c, which waits for b.
    runs = run("a", IC, 0, 0, delay=20), run("b", IC, 2, 5), run("c", IC, 0, 10)
    assert order(policies.timetable_order, *runs) == "b c a"


def test_delay_carries_along_a_chain_less_the_slack():
    chain = [MERGE, replace(MERGE, name="K")]
    late = Run(frozenset("a"), IC, [Visit("J", 0, 0), Visit("K", 0, 7)], 13, delay_min=4)
    joining = Run(frozenset("b"), IC, [Visit("K", 2, 10.5)], 16.5, delay_min=0)
    found = simulate(chain, dict.fromkeys("JK", policies.first_come), [late, joining])
    assert found == [3, 1.5 + 1]


@pytest.mark.parametrize(
    ("delay", "expected"),
    [(5.9, "a b c"), (6, "b a c"), (10.9, "b a c"), (11, "b c a"), (40, "b c a")],
)
def test_tad_rules_switch_at_whole_minutes(delay, expected):
    rules = [
        TadRule(point="J", train="a", from_min=6, to_min=10, order="b a c"),
        TadRule(point="J", train="a", from_min=11, order="b - c - a"),
    ]
    assert (
        order(tad(rules), run("a", IC, 0, 0, delay), run("b", IC, 2, 4), run("c", REGIONAL, 1, 8)) == expected
    )


def test_beyond_its_rules_and_at_other_minutes_a_train_goes_when_it_comes():
    def first(planned, delay):
        policy = tad([TadRule(point="J", train="a", minutes="59", to_min=7)])
        return order(policy, run("a", IC, 0, planned, delay), run("b", IC, 2, planned + 3))[0]

    assert [first(61, 7.5), first(61, 8), first(30, 7.5)] == ["a", "b", "b"]


def test_contradicting_tad_rules_still_let_every_train_go():
    rules = [TadRule(point="J", train="a", order="b a"), TadRule(point="J", train="b", order="a b")]
    assert order(tad(rules), run("a", IC, 0, 0), run("b", IC, 2, 1)) == "a b"


def test_smd_lets_a_moving_freight_train_go_before_an_intercity_that_came_first():
    policy = policies.smd(solved(*MERGE.tracks))
    assert order(policy, run("IC", IC, 0, 0), run("F", FREIGHT, 2, 0.5)) == "F IC"


def test_the_two_train_formula_agrees_with_the_simulation():
    solution = solved(*MERGE.tracks)
    contenders = all_policies([solution], [TadRule(point="J", train="a", to_min=4)])
    trains = [(0, IC), (1, REGIONAL), (2, FREIGHT), (2, IC)]
    for first, second, delay, second_delay in product(trains, trains, [0, 2.5, 4.6, 5.5, 9], [0, 1.2]):
        if first[0] != second[0]:
            runs = run("a", first[1], first[0], 0, delay), run("b", second[1], second[0], 3, second_delay)
            for name, lead_s in leads(solution, first, second, np.array(60 * delay), 4).items():
                changes = 60 * (3 + second_delay - delay) < lead_s
                assert order(contenders[name]["J"], *runs) == ("b a" if changes else "a b"), name


def test_poisson_trains_without_start_loss_wait_as_in_an_md1_queue():
    kind, rng = TrainType("any", 120, start_loss_min=0), np.random.default_rng(2)
    days = [
        [run("a", kind, int(rng.integers(2)), time) for time in np.cumsum(rng.exponential(5, 400))]
        for _ in range(12)
    ]
    table = compare_policies([solved({kind: 6}, {kind: 6})], [], days).filter(train_type="all")
    row = table.filter(policy=FIRST_COME).row(0, named=True)
    assert row["mean_delay_low_min"] < 0.4 * 2 / (2 * (1 - 0.4)) < row["mean_delay_high_min"]
    assert row["trains"] == 4800
    # On common random numbers, policies that act alike differ by nothing at all.
    same = table.filter(policy="fastest first")
    assert same.select("gain_low_min", "gain_high_min").row(0) == (0, 0)


def test_three_minutes_late_is_not_punctual():
    days = [[run("a", IC, 0, 0, 2.99), run("b", REGIONAL, 1, 30, 3)]] * 2
    table = compare_policies([solved(*MERGE.tracks)], [], days).filter(policy=FIRST_COME)
    shares = dict(table.select("train_type", "punctual_3min_share").rows())
    assert shares == {"all": 0.5, "IC": 1, "regional": 0}
