from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from knockon._models.errors import ModelError
from knockon._models.papers.dispatch.theory import solving
from knockon._models.papers.dispatch.theory.arrivals import HeadwayPoisson
from knockon._models.papers.dispatch.theory.heuristics import cost_table
from knockon._models.papers.dispatch.theory.junction import FULL, HALF, SPEEDS, STANDING, TrainType
from knockon._models.papers.dispatch.theory.process import build
from knockon._models.papers.dispatch.theory.rules import TRACKS, TRAIN_SPEEDS, rule_table
from knockon._models.papers.dispatch.theory.solving import cost_per_min, linear_program
from tests.models.papers.dispatch.junctions import FREIGHT, IC, REGIONAL, junction, solved

kinds = st.builds(
    TrainType, st.sampled_from("abc"), st.integers(40, 160), st.floats(0, 4), st.sampled_from([0.5, 1, 3])
)
small_junctions = st.lists(
    st.dictionaries(kinds, st.floats(0.5, 6), min_size=1, max_size=2), min_size=1, max_size=2
)


def test_headway_poisson_chances_match_its_samples():
    stream = HeadwayPoisson(per_min=0.2, headway_min=2)
    rng = np.random.default_rng(0)
    samples = [stream.sample(7, rng) for _ in range(20_000)]
    assert min(np.diff(times).min(initial=9) for times in samples) >= 2
    for trains, first_by in product([1, 2, 3], [1, 4, 7]):
        seen = np.mean([len(times) >= trains and times[0] <= first_by for times in samples])
        assert stream.at_least(trains, 7, first_by) == pytest.approx(seen, abs=0.012)
    assert sum(stream.at_least(trains, 7) for trains in range(1, 6)) == pytest.approx(0.2 * 7, rel=1e-4)
    second = np.mean([7 - times[1] if len(times) > 1 else 0 for times in samples])
    assert stream.time_present_min(2, 7) == pytest.approx(second, abs=0.04)


def test_two_like_tracks_cost_what_a_two_state_chain_gives():
    # Every jump is one headway and brings each track a train with chance p. Only while both tracks are
    # taken does a train wait, and its track may refuse another.
    kind, p = TrainType("any", 100, start_loss_min=0), 6 / 60 * 2
    solution = solved({kind: 6}, {kind: 6}, headway_min=2, sight_min=2, refusal_min=10)
    both = p**2 / (1 - p + p**2)
    assert solution.cost_per_min == pytest.approx(both * (2 + 10 * p) / 2)


def test_one_decision_by_hand():
    process = build(junction({IC: 3}, {FREIGHT: 6}, {REGIONAL: 3}))
    states = process.states
    assert list(states.junction.levels_kmh) == [120, 90, 60]
    state = states.number([(IC,), (FREIGHT,), ()], [STANDING, FULL, 0], level=2)

    # The intercity starts in 1 minute, so the junction is blocked for 3, and it needs 12 minutes, not 7.
    assert process.jump_min[1, state] == 3
    assert process.costs["following"][1, state] == 5
    # The freight track refuses all who come, the other two a rare second train.
    seconds = 2 * HeadwayPoisson(3 / 60, 2).at_least(2, 3)
    assert process.costs["refusal"][1, state] == pytest.approx(10 * (3 * 6 / 60 + seconds))
    # It loses 1, the freight train waits 3, and a newcomer of the first minute is overdue half a minute.
    assert process.costs["waiting"][1, state] == pytest.approx(1 + 3 + 2 * 0.05 * 0.5)
    assert not process.allowed[3, state]

    following = (process.decisions[[states.count + state]] @ process.arrivals).toarray()[0]
    assert following[(states.queue[1] == 1) & (states.speed[1] == STANDING)].sum() == pytest.approx(1)
    assert following @ states.junction.levels_min[states.level] == pytest.approx(11)
    assert following[(states.queue[2] == 1) & (states.speed[2] == HALF)].sum() == pytest.approx(0.05)


@given(small_junctions, st.integers(1, 2), st.sampled_from([1, 2, 3]))
def test_value_iteration_agrees_with_the_linear_program_and_beats_every_heuristic(tracks, capacity, sight):
    solution = solved(*tracks, capacity=capacity, sight_min=sight, track_speeds=1)
    process = solution.process
    assert process.arrivals.min() >= 0
    assert process.decisions @ process.arrivals.sum(axis=1) == pytest.approx(1)
    assert solution.cost_per_min == pytest.approx(linear_program(process), rel=1e-5, abs=1e-7)
    costs = cost_table(solution)
    assert costs["cost_min_per_hour"][0] == pytest.approx(60 * solution.cost_per_min, abs=1e-5)
    assert costs["excess_min_per_hour"].min() == 0


def test_a_policys_cost_is_that_of_its_stationary_law():
    process = build(junction({IC: 4}, {FREIGHT: 2, REGIONAL: 3}))
    count = process.states.count
    policy = process.allowed * np.random.default_rng(1).random(process.allowed.shape)
    policy /= policy.sum(axis=0)
    moves = (process.decisions @ process.arrivals).toarray().reshape(-1, count, count)
    chain = np.einsum("as,ast->st", policy, moves)
    law = np.linalg.matrix_power(chain, 4096)[0]
    expected = law @ (policy * process.cost).sum(axis=0) / (law @ (policy * process.jump_min).sum(axis=0))
    assert cost_per_min(process, policy) == pytest.approx(expected)


def test_the_thesis_pattern():
    solution = solved({IC: 4}, {FREIGHT: 1}, {REGIONAL: 4})

    def goes(queues, speeds, level):
        return solution.action[solution.process.states.number(queues, speeds, level)]

    assert goes([(IC,), (FREIGHT,), ()], [FULL, FULL, 0], 0) == 2
    assert goes([(IC,), (FREIGHT,), ()], [FULL, STANDING, 0], 0) == 1
    assert goes([(IC,), (), (REGIONAL,)], [FULL, 0, FULL], 0) == 1
    assert goes([(IC,), (), (REGIONAL,)], [FULL, 0, FULL], 2) == 3


@pytest.mark.parametrize(
    ("tracks", "capacity"),
    [
        ([{IC: 3}, {IC: 2, FREIGHT: 1}, {FREIGHT: 1}, {REGIONAL: 3}], 1),
        ([{IC: 3, REGIONAL: 1}, {}, {FREIGHT: 2}], 2),
    ],
)
def test_the_rule_table_says_what_the_policy_does_in_every_state(tracks, capacity):
    solution = solved(*tracks, capacity=capacity)
    states, table = solution.process.states, rule_table(solution)
    by_trains = table.rows_by_key(TRACKS[: len(tracks)], named=True)
    for state in np.flatnonzero(states.queue.any(axis=0)):
        queues = [
            queues[number] for queues, number in zip(states.queues, states.queue[:, state], strict=True)
        ]
        kmh = states.junction.levels_kmh[states.level[state]]
        rule = next(
            rule
            for rule in by_trains[
                tuple(" then ".join(kind.name for kind in queue) or None for queue in queues)
            ]
            if (rule["min_track_speed_kmh"] or 0) <= kmh <= (rule["max_track_speed_kmh"] or 999)
            and all(
                SPEEDS[speed] in (rule[column] or SPEEDS)
                for speed, column in zip(states.speed[:, state], TRAIN_SPEEDS, strict=False)
            )
        )
        assert rule["goes_track"] == solution.action[state]
    assert table.height < states.count / 5


def test_what_cannot_be_solved_says_why(monkeypatch):
    mixed = {IC: 1, FREIGHT: 1, REGIONAL: 1}
    with pytest.raises(ModelError, match=r"J has 50,950,689,123 states.*Lower capacity"):
        solved(mixed, mixed, mixed, mixed, capacity=4)
    with pytest.raises(ModelError, match="track 2 cannot take 30 trains an hour"):
        solved({IC: 1}, {IC: 30})
    monkeypatch.setattr(solving, "MOST_SWEEPS", 3)
    with pytest.raises(ModelError, match="has not settled"):
        solved(mixed, mixed)
