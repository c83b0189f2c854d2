import tomllib

import numpy as np
import polars as pl
import pytest

from knockon._flows.scenarios.solve import EXAMPLES, solve_file
from knockon._models.papers.connection import scenario

LINE = """kind = "connection"
cycles = 4
stop = [{ name = "A", boarding = 10, running_min = 20 }, { name = "B" }]
"""


def example(name, **changes):
    content = tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))
    del content["kind"]
    return scenario.solve(scenario.Scenario(**content | changes), False, np.random.default_rng(1))


def test_travel_time_grows_linearly_with_a_constant_delay():
    table = solve_file("connection-no-feeders")[1]["start_delays"]
    on_time = (27.5 + 15 + 25 + 20) / 4
    assert table["travel_min"].to_list() == pytest.approx([on_time + d for d in table["start_delay_min"]])


def test_an_offset_of_one_period_changes_nothing():
    tables = example("connection-offset", offsets_min=[0, 20, 80, 100, -60], limits_min=[0], cycles=30)
    travel = dict(tables["offsets"].select("offset_min", "travel_min").rows())
    assert travel[80] == pytest.approx(travel[0])
    assert [travel[100], travel[-60]] == pytest.approx([travel[20]] * 2)
    assert travel[20] < travel[0] - 10


def test_nymburk_is_best_served_by_the_papers_ten_minutes(knockon):
    tables = knockon("model", "nymburk", "--format", "json").json()
    best = tables["best_limit"][0]
    assert (best["policy"], best["basis"]) == ("czech-cap", "modelled, not validated")
    assert (best["best_limit_min"], best["best_limit_low_min"], best["best_limit_high_min"]) == (10, 10, 15)
    assert [row["missed_share"] for row in tables["policies"]] == pytest.approx([1, 5 / 32, 5 / 32, 0, 0])


def test_waiting_gains_more_on_a_longer_line_and_with_more_transfers():
    def gain(name):
        return example(f"connection-{name}", cycles=60, limits_min=[15])["best_limit"].row(0, named=True)

    assert gain("long-track")["gain_low_min"] > gain("short-track")["gain_high_min"]
    assert gain("many-transfers")["gain_low_min"] > gain("few-transfers")["gain_high_min"]


def test_policies_that_decide_alike_meet_the_same_delays_and_crowds():
    table = example("connection-few-transfers", cycles=12, limits_min=[0], limit_min=1440)["policies"]
    cap, always = (table.row(by_predicate=pl.col("policy") == n, named=True) for n in ("czech-cap", "always"))
    assert cap["travel_low_min"] < cap["travel_min"] == always["travel_min"]


def test_the_seed_decides_the_result(knockon, tmp_path):
    (path := tmp_path / "line.toml").write_text(LINE + 'feeder = [{ stop = "A", transferring = [5, 9] }]')
    first, again, other = (knockon("model", path, "--seed", seed).stdout for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LINE + 'feeder = [{ stop = "X", transferring = 5 }]', "feeder[1].stop: X is not among A, B"),
        (LINE + 'feeder = [{ stop = "A", transferring = [9, 5] }]', "feeder[1].transferring"),
        (LINE + 'feeder = [{ stop = "A", transferring = 5, every = 0 }]', "feeder[1].every"),
        (
            LINE + 'feeder = [{ stop = "A", transferring = 5, delays = { edges_min = [0], counts = [1] } }]',
            "feeder[1].delays: edges_min needs one entry more",
        ),
        (
            LINE + 'feeder = [{ stop = "A", transferring = 5, '
            "delays = { edges_min = [0, 5], counts = [1e308] } }]",
            "feeder[1].delays.counts",
        ),
        (LINE.replace(", running_min = 20", ""), "stop[1].running_min"),
        (LINE.replace('"B"', '"A"'), "stop[2].name"),
        (LINE.replace("boarding = 10", "boarding = -1"), "stop[1].boarding"),
        (LINE.replace("boarding = 10", "boarding = 0"), "nobody travels"),
        (LINE.replace("cycles = 4", "cycles = 1_000_000_000"), "lower cycles"),
        (LINE + 'policy = "sometimes"', "policy"),
    ],
)
def test_a_faulty_scenario_is_refused_by_its_key(knockon, tmp_path, text, message):
    (path := tmp_path / "line.toml").write_text(text)
    result = knockon("model", path)
    assert result.returncode != 0
    assert message in " ".join(result.stderr.split())
