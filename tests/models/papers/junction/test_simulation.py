import ciw
import numpy as np
import pytest
from pytest import approx

from knockon._models.papers.junction.simulation import convergence
from knockon._models.papers.junction.simulation.kernel import run_kernel
from knockon._models.papers.junction.simulation.processes import run_processes
from knockon._models.papers.junction.simulation.runs import simulate
from knockon._models.papers.junction.simulation.traffic import Traffic, draw_traffic
from knockon._models.papers.junction.theory.analytic import analyse
from knockon._models.papers.junction.theory.junction import LAYOUTS, B, C, OverloadError
from knockon._models.papers.junction.theory.strategies import STRATEGIES, Strategy
from tests.models.papers.junction.cases import assert_simulation_agrees, paper


def trains(a, b, c, to_c=False):
    """Trains that arrive at these minutes and take two minutes each."""
    count = len(a + b + c)
    first, arrival = np.cumsum([0, len(a), len(b), len(c)]), np.array(a + b + c, dtype=float)
    return Traffic(first, arrival, np.full(count, 2.0), np.resize(to_c, count), np.zeros(count, np.uint8))


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("cv", "synchronous"), [(0, False), (1.25, False), (1, True)])
def test_the_kernel_matches_simpy_train_by_train(strategy, layout, cv, synchronous):
    junction = paper(strategy=strategy, layout=layout, occupation_cv=cv, synchronous=synchronous).scaled(3)
    traffic = draw_traffic(junction, 1500, np.random.default_rng(2))
    assert len(traffic.arrival) == 1500
    np.testing.assert_allclose(run_kernel(junction, traffic), run_processes(junction, traffic), rtol=1e-12)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_conflicting_trains_never_cross_together(strategy):
    junction = paper(strategy=strategy).scaled(3)
    traffic = draw_traffic(junction, 20_000, np.random.default_rng(3))
    start, end = run_kernel(junction, traffic)
    approach = np.repeat(range(3), np.diff(traffic.first))
    assert np.all(start >= traffic.arrival)
    for group in (approach == 0, approach > 0, (approach == B) | (approach == 0) & traffic.to_c):
        order = np.argsort(start[group])
        assert np.all(start[group][order][1:] >= end[group][order][:-1])


@pytest.mark.parametrize(
    ("strategy", "traffic", "starts"),
    [
        ("default", trains([0, 1], [0.5], [], to_c=True), [0, 2, 4]),
        ("fcfs", trains([0, 1], [0.5], [], to_c=True), [0, 4, 2]),
        ("default", trains([], [0, 0.5], [1, 1.5]), [0, 4, 2, 6]),
        ("priority", trains([], [0, 1.9], [1, 1.5]), [0, 2, 4, 6]),
        # A and C start together at 2 and clear together at 4, when C has the longer queue.
        ("default", trains([1, 3], [0, 3], [1, 3.1, 3.2], to_c=[True, False]), [2, 4, 0, 6, 2, 4, 8]),
        ("appendix-b", trains([1, 3], [0, 3], [1, 3.1, 3.2], to_c=[True, False]), [2, 4, 0, 4, 2, 6, 8]),
    ],
)
def test_strategies_on_cases_solved_by_hand(strategy, traffic, starts):
    assert run_kernel(paper(strategy=strategy), traffic)[0].tolist() == starts


def test_a_new_strategy_works_in_the_chain_and_the_kernel(monkeypatch):
    def shorter_queue(view):
        order = (0, C, B) if view.lead > 0 else (0, B, C)
        return tuple(approach for approach in order if view.can_go(approach))[:1]

    monkeypatch.setitem(STRATEGIES, "shorter", Strategy(shorter_queue))
    junction = paper(strategy="shorter").scaled(2)
    queues = analyse(junction)
    assert queues.wait_min[B] != approx(analyse(paper().scaled(2)).wait_min[B], rel=0.01)
    assert_simulation_agrees(junction, queues.mean_trains, queues.wait_min)


def test_a_strategy_that_starts_nobody_does_not_hang(monkeypatch):
    monkeypatch.setitem(STRATEGIES, "idle", Strategy(lambda view: ()))
    with pytest.raises(ValueError, match="leaves a train waiting"):
        run_kernel(paper(strategy="idle"), trains([0], [], []))


@pytest.mark.parametrize(("strategy", "ranks"), [("fcfs", (0, 0)), ("priority", (0, 1))])
def test_ciw_serves_the_same_trains_at_the_merge_at_the_same_times(strategy, ranks):
    junction = paper(per_min=(0, 0.4, 0.3), strategy=strategy)
    traffic = draw_traffic(junction, 2000, np.random.default_rng(4))
    own = {"B": slice(*traffic.first[1:3]), "C": slice(*traffic.first[2:4])}
    gaps = {name: [*np.diff(traffic.arrival[rows], prepend=0), 1e9] for name, rows in own.items()}
    network = ciw.create_network(
        arrival_distributions={name: [ciw.dists.Sequential(gaps[name])] for name in own},
        service_distributions={
            name: [ciw.dists.Sequential(list(traffic.occupation[own[name]]))] for name in own
        },
        priority_classes=dict(zip(own, ranks, strict=True)),
        number_of_servers=[1],
    )
    queue = ciw.Simulation(network)
    queue.simulate_until_max_time(1e8)
    records = sorted(queue.get_all_records(), key=lambda record: (record.customer_class, record.arrival_date))
    assert run_kernel(junction, traffic)[0] == approx([record.service_start_date for record in records])


def test_a_queue_that_grows_below_full_load_is_noticed():
    junction = paper().scaled(4.8)
    assert junction.bottleneck[0] < 1
    with pytest.raises(OverloadError, match="does not settle"):
        simulate(junction, 3, 50_000, np.random.default_rng(5))


def test_the_runs_scatter_as_the_papers_do(monkeypatch):
    monkeypatch.setattr(convergence, "SCATTER_SIZES", [(5, 10), (100, 1000), (100, 10_000)])
    table = convergence.scatter(paper(), np.random.default_rng(6)).filter(layout="at-grade", approach="A")
    assert table["sd_0"].to_list()[1:] == approx([0.0080, 0.0028], rel=0.3)
    assert table["sd_1"].to_list()[1:] == approx([0.0058, 0.0021], rel=0.3)
