import ciw
import numpy as np
import pytest
from pytest import approx

from knockon._models.errors import ModelError
from knockon._models.papers.station.simulation.kernel import accepted_by_numba
from knockon._models.papers.station.simulation.loss_model import (
    accepted_by_simpy,
    against_product_form,
    simulate_losses,
)
from knockon._models.papers.station.simulation.traffic import Experiment, draw, handling_times
from knockon._models.papers.station.theory.product_form import product_form
from knockon._models.stats.replications import estimate
from tests.models.papers.station.layouts import changed, example, line, station

LAWS = ["exponential", "erlang", "fixed", "empirical"]


def with_samples(scenario):
    samples = {"handling_samples_min": [0, 1, 1, 2, 11]}
    return changed(scenario, dict.fromkeys(range(1, len(scenario.lines) + 1), samples))


@pytest.mark.parametrize("arrivals", ["poisson", "timetabled"])
@pytest.mark.parametrize("law", LAWS)
def test_both_engines_accept_the_same_trains(law, arrivals):
    arnhem = with_samples(example("arnhem")).model_copy(update={"clearance_min": 1})
    traffic = draw(arnhem, Experiment(handling=law, arrivals=arrivals, hours=50), np.random.default_rng(1))
    accepted = accepted_by_simpy(arnhem, traffic)
    assert 0 < accepted.sum() < len(accepted)
    assert np.array_equal(accepted, accepted_by_numba(arnhem, traffic))


@pytest.mark.parametrize("law", LAWS)
def test_the_product_form_holds_for_every_law_of_handling(law):
    simple = with_samples(example("simple-station"))
    runs = simulate_losses(simple, Experiment(handling=law, hours=1000), np.random.default_rng(2))
    table = against_product_form(simple, runs, product_form(simple.routes, simple.loads).acceptance)
    assert table["p_value"].min() > 0.001
    assert table["simulated"].to_list() == approx(table["exact"].to_list(), abs=0.006)


def test_the_test_rejects_a_wrong_answer():
    simple = example("simple-station")
    runs = simulate_losses(simple, Experiment(hours=1000), np.random.default_rng(2))
    assert against_product_form(simple, runs, [0.7] * 4)["p_value"].max() < 1e-6


@pytest.mark.parametrize(
    ("law", "variance"),
    [("exponential", 9), ("erlang", 9 * np.mean(1 / np.arange(1, 11))), ("fixed", 0), ("empirical", 16.4)],
)
def test_handling_laws_keep_the_mean(law, variance):
    [only] = with_samples(station(line("a", "1", handling_min=3))).lines
    times = handling_times(only, law, 200_000, np.random.default_rng(3))
    assert (times.mean(), times.var()) == approx((3, variance), rel=0.03)


def test_one_track_loses_what_erlang_and_ciw_say():
    runs = simulate_losses(station(line("a", "1", 12, 4)), Experiment(), np.random.default_rng(4))
    _, low, high = estimate(runs.acceptance, 0.999)
    assert low[0] < 1 / (1 + 0.8) < high[0]

    ciw.seed(4)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(0.2)],
        service_distributions=[ciw.dists.Exponential(0.25)],
        number_of_servers=[1],
        queue_capacities=[0],
    )
    other = ciw.Simulation(network)
    other.simulate_until_max_time(50_000)
    served = np.mean([record.record_type == "service" for record in other.get_all_records()])
    assert runs.acceptance.mean() == approx(served, abs=0.02)


@pytest.mark.parametrize("engine", ["numba", "simpy"])
def test_a_timetable_that_just_fits_loses_trains_only_through_delay(engine):
    def acceptance(**delay):
        lines = (line(name, "1", 6, 5, offset_min=offset, **delay) for name, offset in (("a", 0), ("b", 5)))
        experiment = Experiment(arrivals="timetabled", handling="fixed", engine=engine, hours=10)
        return simulate_losses(station(*lines), experiment, np.random.default_rng(5)).acceptance.mean()

    assert acceptance() == 1
    assert acceptance(mean_delay_min=1) < 0.9


def test_warm_up_removes_the_empty_start():
    def busy(warm_up_hours):
        experiment = Experiment(hours=0.5, warm_up_hours=warm_up_hours, replications=400)
        return simulate_losses(
            station(line("a", "1", 1, 60)), experiment, np.random.default_rng(6)
        ).busy.mean()

    assert busy(0) < 0.3
    assert busy(10) == approx(0.5, abs=0.08)


def test_an_endless_simulation_is_refused():
    with pytest.raises(ModelError, match="lower hours or replications"):
        simulate_losses(example("arnhem"), Experiment(hours=1e7), np.random.default_rng(0))
