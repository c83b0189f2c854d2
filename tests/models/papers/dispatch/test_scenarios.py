import numpy as np
import polars as pl
import pytest

from knockon._flows.scenarios.solve import EXAMPLES, solve_file
from knockon._models.delays.tails import survival
from knockon._models.papers.dispatch.layout import Delay
from knockon._models.papers.dispatch.theory.junction import TrainType
from knockon._models.papers.dispatch.theory.rules import TRACKS, rule_table
from tests.models.papers.dispatch.junctions import solved

SINGLE = (EXAMPLES / "single-merge.toml").read_text()
POLICIES = {"SMD", "TAD", "timetable order", "first come first served", "fastest first"}


def with_keys(keys):
    return SINGLE.replace('kind = "dispatch"', f'kind = "dispatch"\n{keys}')


@pytest.fixture
def model(knockon, tmp_path):
    def run(text, *flags):
        (tmp_path / "case.toml").write_text(text)
        return knockon("model", tmp_path / "case.toml", "--format", "json", *flags)

    return run


def test_utrecht_gouda():
    _, tables = solve_file("utrecht-gouda", simulate=True)
    costs = tables["costs"]
    assert costs["point"].n_unique() == 8
    assert costs.filter(policy="published SMD table").height == 8
    assert costs["excess_min_per_hour"].min() == 0
    checked = tables["points"].drop_nulls("linear_program_min_per_hour")
    assert checked.height >= 4
    assert checked["linear_program_min_per_hour"].to_list() == pytest.approx(
        checked["cost_min_per_hour"], abs=1e-4
    )
    assert tables["published_rules"]["situations"].min() > 0

    overall = tables["agreement"].filter(point="all").sort("agreement_share")
    assert overall["policy"][-1] == "SMD"
    policies = tables["policies"]
    assert set(policies["policy"]) == POLICIES
    assert set(policies["train_type"]) == {"all", "IC", "semi-fast", "regional", "freight"}
    assert policies["basis"].str.contains("not validated").all()


def test_a_single_merge_repeats_with_its_seed_and_its_costs_add_up(model):
    first, again, other = (
        model(with_keys("replications = 3"), "--simulate", "--seed", seed).json() for seed in (1, 1, 2)
    )
    assert first == again
    assert first["policies"] != other["policies"]
    assert {row["policy"] for row in first["policies"]} == POLICIES
    [point] = first["points"]
    parts = [point[f"{name}_min_per_hour"] for name in ("waiting", "following", "refusal")]
    assert min(parts) > 0
    assert sum(parts) == pytest.approx(point["cost_min_per_hour"], abs=1e-4)


def test_our_own_table_read_back_agrees_fully_and_costs_the_same(model, tmp_path):
    ours = solved(
        {TrainType("IC", 120, 1): 4},
        {TrainType("freight", 90, 3): 2},
        {TrainType("regional", 75, 0.5): 4},
        sight_min=1,
    )
    table = rule_table(ours).drop("rule", "condition", "goes").with_columns(point=pl.lit("merge"))
    table.write_csv(tmp_path / "smd.csv")
    found = model(with_keys('smd_file = "smd.csv"')).json()
    assert found["agreement"][0]["agreement_share"] == 1
    assert found["costs"][-1]["excess_min_per_hour"] == 0


def test_agreement_counts_the_situations_that_a_rule_decides(model, tmp_path):
    (tmp_path / "smd.csv").write_text(
        f"point,{','.join(TRACKS)},speed_2,goes_track\nmerge,500,FR,,,moving,1\nmerge,any,freight,,,,1\n"
    )
    rules = model(with_keys('smd_file = "smd.csv"')).json()["published_rules"]
    # Three speeds of the intercity and three track speeds, with two speeds of the freight train or one.
    assert [rule["situations"] for rule in rules] == [18, 9]
    assert rules[0]["agreement_share"] < 0.5 < rules[1]["agreement_share"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('type = "IC"', 'type = "ICE"', "train[1].type: ICE is not among"),
        ("{ merge = 2 }", "{ merge = 5 }", "train[2].route.merge"),
        ("{ merge = 2 }", "{ marge = 2 }", "train[2].route: marge is not among"),
        ("per_hour = 2", "per_hour = 2\nminutes = [1]", "train[2]: give either minutes or per_hour"),
        ("per_hour = 2", "per_hour = 2\nextra_min = { merge = 1 }", "extra_min: merge"),
        ("per_hour = 2", "per_hour = 25", "merge cannot pass 33 trains an hour"),
        ('name = "freight"', 'name = "IC"', "the name IC is used twice"),
        ('["8800", "500"]', '["8900", "500"]', "tad[1].order: 8900 is not among"),
        ("from_min = 4", "from_min = 4\nto_min = 3", "tad[1]: to_min is below from_min"),
        ('"dispatch"', '"dispatch"\nrefusal_min = 1e308', "refusal_min: Input should be less"),
        ('"dispatch"', '"dispatch"\nhours = 24\nreplications = 9999', "Lower hours or replications"),
        (
            '"dispatch"',
            '"dispatch"\nsmd = [{ point = "merge", track_1 = "FR", goes_track = 1 }]',
            "track_1: FR",
        ),
        ('"dispatch"', '"dispatch"\nsmd = [{ point = "merge", track_1 = "IC", goes_track = 2 }]', "is empty"),
    ],
)
def test_a_mistake_is_named(model, old, new, message):
    result = model(SINGLE.replace(old, new), "--simulate")
    assert result.returncode != 0
    assert message in " ".join(result.stderr.split())


@pytest.mark.parametrize("family", ["exponential", "gamma", "lognormal", "weibull"])
def test_a_delay_law_means_what_it_does_in_the_warehouse(family):
    shape = 1 if family == "exponential" else 1.4
    law = Delay(family=family, on_time_share=0.3, shape=shape, scale_s=100)
    late = np.mean(law.sample_min(40_000, np.random.default_rng(3)) > 3)
    expected = 0.7 * survival(family, np.array([shape]), np.array([100.0]), np.array([180.0])).item()
    assert late == pytest.approx(expected, abs=0.008)
