import math

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from knockon._models.papers.network.theory.queues import fit_tandem
from tests.models.papers.network.scenarios import column, junction, small, solved


@pytest.fixture
def model(knockon, tmp_path):
    def run(content, *words):
        (path := tmp_path / "scenario.toml").write_text(tomli_w.dumps({"kind": "network"} | content))
        return knockon("model", path, "--format", "json", *words)

    return run


def section(**keys):
    route = {"name": "all", "per_hour": 6, "route": ["S"]}
    return {"section": [{"name": "S", "headway_min": 2} | keys], "class": [route]}


def test_a_class_waits_the_sum_of_its_components(model):
    tables = model(small()).json()
    assert [row["component"] for row in tables["components"]] == ["Gd", "Gd-Wd"]
    [train] = tables["classes"]
    assert train["wait_min"] == pytest.approx(sum(row["wait_min"] for row in tables["components"]))
    assert train["wait_min"] == pytest.approx(train["corrected_wait_min"])


def test_a_vanishing_rate_waits_for_nothing():
    tables = solved(small(**{"class": [{"name": "IC", "per_hour": 1e-300, "route": ["Gd", "Gd-Wd"]}]}))
    assert tables["long_waits"]["probability"].max() == pytest.approx(0, abs=1e-9)


def test_a_station_follows_equations_12_and_13():
    tables = solved(small(**{"class": [{"name": "IC", "per_hour": 30, "route": ["Gd"]}]}))
    offered = 0.5 * 4.4
    queueing = offered**3 / (2 * (3 - offered))
    waits = queueing / (1 + offered + offered**2 / 2 + queueing)
    assert column(tables["components"], "wait_min")["Gd"] == pytest.approx(waits * 4.4 / (3 - offered))
    chances = tables["long_waits"].filter(component="Gd")["probability"].to_list()
    assert chances == pytest.approx([waits, waits * math.exp(-(3 - offered) / 4.4 * 3)])


@given(st.floats(0.1, 100), st.floats(1e-6, 1))
def test_the_tandem_has_the_mean_and_the_variance(mean, scv):
    queues = fit_tandem(mean, scv * mean**2)
    assert all(service > 0 for service, _ in queues)
    assert sum(service * count for service, count in queues) == pytest.approx(mean)
    assert sum(service**2 * count for service, count in queues) == pytest.approx(scv * mean**2)


@pytest.mark.parametrize(
    ("keys", "queues"),
    [({"blocks": 1}, 1), ({"blocks": 2}, 2), ({"running_min": 9, "running_variance": 0}, 2)],
)
def test_without_speed_differences_only_the_headways_queue(keys, queues):
    assert solved(section(**keys))["classes"]["wait_min"][0] == pytest.approx(queues * 0.2 * 2 / 0.8)


def test_the_running_time_over_equal_queues_is_erlang():
    row = solved(section(running_min=6, running_variance=12))["running_times"].row(0, named=True)
    law = stats.gamma(5, scale=2 / 0.8)
    assert [row["mean_min"], row["sd_min"], row["skewness"]] == pytest.approx(
        [12.5, law.std(), law.stats("s")]
    )
    assert [row["p5_min"], row["p50_min"], row["p99_min"]] == pytest.approx(
        law.ppf([0.05, 0.5, 0.99]), abs=0.01
    )


def test_a_station_adds_its_wait_and_occupation_to_the_running_time():
    tables = solved(small(**{"class": [{"name": "IC", "per_hour": 30, "route": ["Gd", "Gd-Wd"]}]}))
    over_section, over_both = tables["running_times"].to_dicts()
    waits, mean = tables["long_waits"]["probability"][0], tables["components"]["wait_min"][0]
    assert over_both["mean_min"] - over_section["mean_min"] == pytest.approx(4.4 + mean)
    variance = 4.4**2 + mean**2 * (2 / waits - 1)
    assert over_both["sd_min"] ** 2 - over_section["sd_min"] ** 2 == pytest.approx(variance)


def test_a_lone_route_at_grade_is_a_single_queue():
    tables = solved(junction("at-grade", [0, 12, 0, 0]))
    assert column(tables["components"], "wait_min") == pytest.approx(
        {"J:1": 0, "J:2": 4 / 3, "J:3": 4 / 3, "J:4": 4 / 3}
    )


def test_the_correction_is_exact_for_fixed_times_and_random_arrivals():
    waits = solved(section(blocks=1, headway_cv=0))["classes"].row(0, named=True)
    assert waits["corrected_wait_min"] == pytest.approx(waits["wait_min"] / 2)


def test_every_overloaded_component_is_named(model):
    done = model(small(**{"class": [{"name": "IC", "per_hour": 45, "route": ["Gd", "Gd-Wd"]}]}))
    assert done.returncode != 0
    assert "station Gd (load 1.10)" in done.stderr
    assert "Gd-Wd" in done.stderr


def test_a_crossing_overloads_where_a_fly_over_does_not(model):
    assert model(junction("grade-separated", [0, 15, 15, 0])).returncode == 0
    assert "J:2" in model(junction("at-grade", [0, 15, 15, 0])).stderr


def test_a_sweep_goes_on_past_overload():
    sweep = {"traffic": [1, 5], "component": "S", "occupation_min": [1, 10]}
    tables = solved(section(blocks=1) | {"sweep": sweep})
    assert tables["traffic_sweep"].select("wait_min", "overloaded").rows() == [
        (pytest.approx(0.5), None),
        (None, "S"),
    ]
    assert tables["occupation_sweep"]["wait_min"].to_list() == [pytest.approx(1 / 9), None]


def test_a_network_without_trains_has_no_waiting(model):
    tables = model(junction("at-grade", [0, 0, 0, 0]), "--simulate").json()
    assert {row["wait_min"] for row in tables["classes"]} == {0}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (small(**{"class": [{"name": "IC", "per_hour": 2, "route": ["Ut"]}]}), "class[1].route"),
        (small(**{"class": [{"name": "IC", "route": ["Gd"]}]}), "per_hour or per_day"),
        (small(station=[{"name": "Gd-Wd", "tracks": 1, "occupation_min": 1}]), "two components"),
        (small(sweep={"component": "Ut", "occupation_min": [1]}), "sweep.component"),
        (small(practice=[{"line": "R", "place": "Gd", "wait_min": 1}]), "practice[1]"),
        (section(running_min=2, running_variance=5), "running_variance"),
        (section(running_min=2), "running_variance"),
        (
            junction("at-grade", [1], **{"class": [{"name": "F", "per_hour": 1, "route": ["J"]}]}),
            "J:1 to J:4",
        ),
    ],
)
def test_mistakes_are_named(model, content, message):
    done = model(content)
    assert done.returncode != 0
    assert message in " ".join(done.stderr.split())
