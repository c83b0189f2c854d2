import ciw
import numpy as np
import pytest

from knockon._models.papers.network.simulation.processes import Replication, Variant
from knockon._models.papers.network.theory.distributions import waiting_time
from knockon._models.papers.network.theory.layout import Network
from knockon._models.papers.network.theory.product_form import solve_components
from knockon._models.papers.network.theory.traffic import streams
from knockon._models.stats.replications import estimate
from tests.models.papers.network.scenarios import junction, small, solved

LEVEL = 0.999


def replications(content, variant, trains=1500):
    """The analytic components, and for each run the waits per stream."""
    network, rng = Network.model_validate(content), np.random.default_rng(2)
    traffic = streams(network)
    components = solve_components(network, traffic)
    return components, [
        Replication(network, components, traffic, variant, rng).run(trains) for _ in range(12)
    ]


def assert_within(expected, runs):
    found = estimate(runs, LEVEL)
    assert np.all((found.low <= expected) & (expected <= found.high)), (expected, found)
    assert np.all(found.high - found.low < 0.7 * found.mean), "too wide to tell anything"


def busy(**changes):
    return small(**{"class": [{"name": "IC", "per_hour": 18, "route": ["Gd", "Gd-Wd"]}]}) | changes


@pytest.mark.parametrize("variance", [0.7, 0.01])
def test_station_and_section_match_the_product_form(variance):
    section = {"name": "Gd-Wd", "headway_min": 1.7, "running_min": 3.7, "running_variance": variance}
    components, runs = replications(busy(section=[section]), Variant())
    assert_within([part.wait_min for part in components.values()], [run[0].mean(axis=0) for run in runs])
    long_wait = waiting_time(components["Gd"]).longer_than(1)
    assert_within(long_wait, [(run[0][:, 0] > 1).mean() for run in runs])
    approximate = waiting_time(components["Gd-Wd"]).longer_than(3)
    assert approximate == pytest.approx(np.mean([(run[0][:, 1] > 3).mean() for run in runs]), abs=0.06)


@pytest.mark.parametrize("layout", ["at-grade", "grade-separated"])
def test_junctions_match_equations_14_to_19(layout):
    components, runs = replications(junction(layout, [6, 7, 5, 4]), Variant(), trains=3000)
    assert_within([part.wait_min for part in components.values()], [[w.mean() for w in run] for run in runs])
    approximate = [waiting_time(part).longer_than(3) for part in components.values()]
    assert approximate == pytest.approx(np.mean([[(w > 3).mean() for w in run] for run in runs], 0), abs=0.03)


def test_a_real_crossing_serves_two_conflicting_routes_as_one_queue():
    _, runs = replications(junction("at-grade", [0, 6, 6, 0]), Variant(real_crossings=True))
    assert_within([4 / 3] * 2, [[run[1].mean(), run[2].mean()] for run in runs])


def test_fixed_platforms_make_each_track_a_queue_of_its_own():
    classes = [{"name": str(n), "per_hour": n, "route": ["Gd"]} for n in (6, 4, 2)]
    classes[1]["platforms"] = classes[2]["platforms"] = {"Gd": 1}
    _, runs = replications(small(**{"class": classes}), Variant(fixed_platforms=True))
    assert_within([0.44 * 4.4 / 0.56] * 3, [[waits.mean() for waits in run] for run in runs])


def test_general_times_agree_with_ciw_and_the_correction_comes_closer():
    section = {"name": "Gd-Wd", "headway_min": 2, "running_min": 3, "running_variance": 4.5}
    content = busy(section=[section], occupation_cv=0.5, headway_cv=0.5, arrival_cv=0.8)
    _, runs = replications(content, Variant(general_times=True))
    ours = np.array([run[0].mean(axis=0) for run in runs])

    def gamma(mean, cv):
        return ciw.dists.Gamma(cv**-2, mean * cv**2)

    theirs = []
    for seed in range(len(ours)):
        ciw.seed(seed)
        peer = ciw.Simulation(
            ciw.create_network(
                arrival_distributions=[gamma(60 / 18, 0.8), *[None] * 4],
                service_distributions=[
                    gamma(4.4, 0.5),
                    gamma(2, 0.5),
                    gamma(1.5, 1),
                    gamma(1.5, 1),
                    gamma(2, 0.5),
                ],
                number_of_servers=[3, 1, 1, 1, 1],
                routing=np.eye(5, k=1).tolist(),
            )
        )
        peer.simulate_until_max_time(3500)
        records = [record for record in peer.get_all_records() if record.arrival_date > 300]
        waits = [np.mean([r.waiting_time for r in records if r.node == node]) for node in range(1, 6)]
        theirs.append([waits[0], sum(waits[1:])])

    difference = estimate(ours - theirs, LEVEL)
    assert np.all((difference.low < 0) & (difference.high > 0))
    assert ours.mean(axis=0) == pytest.approx(np.mean(theirs, axis=0), rel=0.2)
    train, simulated = solved(content)["classes"].row(0, named=True), ours.mean(axis=0).sum()
    assert train["corrected_wait_min"] == pytest.approx(simulated, rel=0.2)
    assert train["wait_min"] > 1.8 * simulated


def test_a_variant_that_overloads_is_reported_and_the_others_run():
    tables = solved(busy(simulation={"trains": 200, "replications": 2}), simulate=True)
    assumed, fixed = tables["assumptions"].to_dicts()
    assert assumed["simulated_min"] > 0
    assert fixed["simulated_min"] is None
    assert "track 1 of Gd is overloaded" in fixed["note"]
