import pytest
from pytest import approx

from knockon._models.papers.junction.capacity import capacity
from knockon._models.papers.junction.solver import Solver
from tests.models.papers.junction.cases import paper

DEFAULTS = {"kind": '"junction"', "occupation_min": "1", "per_hour": "{ A = 12, B = 6, C = 6 }"}


@pytest.fixture
def model(knockon, tmp_path):
    def run(*words, **keys):
        path = tmp_path / "junction.toml"
        path.write_text("".join(f"{key} = {value}\n" for key, value in (DEFAULTS | keys).items()))
        return knockon("model", path, "--format", "json", *words)

    return run


def column(rows, name):
    return [row[name] for row in rows]


def test_the_example_at_grade_with_its_simulation(knockon):
    tables = knockon("model", "junction-at-grade", "--simulate", "--format", "json").json()
    assert column(tables["approaches"], "approach") == ["A", "B", "C"]
    assert column(tables["approaches"], "mean_trains") == approx([0.2641, 0.1424, 0.1247], abs=1e-4)
    assert column(tables["simulation"], "mean_trains") == approx([0.2641, 0.1424, 0.1247], rel=0.02)
    assert column(tables["flyover"], "saved_min") == approx([0.0707, 0.1741, -0.0032], abs=1e-3)
    assert len(tables["strategies"]) == 5


def test_the_example_with_a_flyover_is_two_plain_queues(knockon):
    tables = knockon("model", "junction-separated", "--format", "json").json()
    assert column(tables["approaches"], "wait_min") == approx([0.25] * 3, abs=1e-4)
    assert column(tables["queue_lengths"][:3], "probability") == approx([0.8, 0.16, 0.032], abs=1e-5)
    level, separated = tables["capacity"]
    assert separated["capacity_per_hour"] == approx(60, rel=2e-3)
    assert separated["gain_per_hour"] == approx(60 - level["capacity_per_hour"], rel=1e-2)


@pytest.mark.parametrize(("measure", "limit"), [("wait_min", 0.05), ("wait_min", 2), ("queue", 0.3)])
def test_at_capacity_the_worst_approach_meets_the_limit(measure, limit):
    found = capacity(paper(), measure, limit, Solver(0))
    full = paper().scaled(found["capacity_per_hour"] / 24)
    values = Solver(0).solve(full).wait_min * (full.per_min if measure == "queue" else 1)
    assert values.max() == approx(limit, rel=2e-3)
    assert "ABC"[values.argmax()] == found["binding_approach"]


def test_fixed_times_fall_back_on_the_simulation_with_a_note(model):
    tables = model(occupation_cv=0, layout='"grade-separated"').json()
    assert "simulation, because a variation of 0" in tables["notes"][0]["note"]
    assert column(tables["approaches"], "wait_min") == approx([0.125] * 3, rel=0.03)


@pytest.mark.parametrize(("per_hour", "is_settled"), [(45, True), (59.5, False)])
def test_a_simulation_that_has_not_settled_says_so(model, per_hour, is_settled):
    tables = model(occupation_cv=0, per_hour=f"{{ A = {per_hour} }}").json()
    load, [trunk, _, _] = per_hour / 60, tables["approaches"]
    assert (trunk["wait_min"] == approx(load / (1 - load) / 2, rel=0.03)) == is_settled
    methods = {trunk["method"], tables["flyover"][0]["separated_method"], tables["strategies"][1]["method"]}
    assert methods == {"simulation" if is_settled else "simulation, not settled"}
    assert any("read too low" in note for note in column(tables["notes"], "note")) != is_settled


def test_a_flyover_shows_what_would_overload_without_it(model):
    tables = model(layout='"grade-separated"', per_hour="{ A = 36, B = 30 }", share_to_b=0).json()
    assert column(tables["approaches"], "wait_min") == approx([1.5, 1, 0], abs=1e-3)
    assert column(tables["flyover"], "at_grade_method") == ["overloaded"] * 3


def test_simpy_gives_the_kernels_answer(model):
    kernel, simpy = (
        model("--simulate", simulation=f'{{ engine = "{engine}", runs = 2, trains = 500 }}').json()[
            "simulation"
        ]
        for engine in ("kernel", "simpy")
    )
    assert column(simpy, "wait_min") == approx(column(kernel, "wait_min"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"per_hour": "{ A = 60, B = 1 }"}, "overloaded"),
        ({"per_hour": "{ A = 0 }"}, "per_hour: at least one"),
        ({"per_hour": "{ A = 1e-9, B = 6 }"}, "per_hour.A: must be 0 or at least"),
        ({"per_hour": "{ A = 1, D = 1 }"}, "per_hour.D: no such key"),
        ({"share_to_b": 1.5}, "share_to_b"),
        ({"occupation_min": 0}, "occupation_min"),
        ({"strategy": '"random"'}, "strategy: must be one of default"),
        ({"priority": '["A", "A", "B"]'}, "priority: must name each"),
        ({"simulation": '{ engine = "simpy", runs = 100 }'}, "simulation: runs times trains"),
    ],
)
def test_bad_input_is_named(model, keys, message):
    result = model(**keys)
    assert result.returncode in (1, 2)
    assert message in " ".join(result.stderr.split())
