"""Nothing fails, and no figure is NaN or infinite, however rough the records are."""

import os
import random
from dataclasses import replace

import polars as pl
import pytest

from knockon._models.papers.junction import nightly as junction
from tests.railways.layouts import RAILWAYS
from tests.railways.rough import roughened
from tests.railways.simulation import simulate
from tests.records import write_calls
from tests.support import write_settings
from tests.whole_product import real_sets, run_through

# `KNOCKON_ROUGH_SEEDS=100` tries more.
SEEDS = range(int(os.environ.get("KNOCKON_ROUGH_SEEDS", 4)))
# Every family runs, but on few places and with short simulations.
QUICK = """
[station]
simulate_busiest = 1
simulation = { replications = 2, hours = 20 }
[junction]
busiest = 1
[network]
busiest = 1
simulated_trains = 100
[dispatch]
merges = 2
simulated_trains = 100
[whatif]
search_calls = 5000
replications = 1
"""
DAYS, TRAINS = 4, 60


@pytest.fixture(autouse=True)
def _coarse_junctions(monkeypatch):
    monkeypatch.setattr(junction, "SOLVER", replace(junction.SOLVER, most_states=500, runs=2, trains=500))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_roughened_railway_runs_through(knockon, home, tmp_path, seed):
    draw = random.Random(seed)
    railway, services = list(RAILWAYS.values())[seed % len(RAILWAYS)], draw.choice([2, 6, 24])
    trains = tuple(train for train in railway.trains if train.number % 100 < services)
    rows, _ = simulate(replace(railway, trains=trains), draw.randint(4, 12), seed)
    rows = roughened(rows, seed)
    write_settings(home, QUICK)
    run_through(knockon, home, [write_calls(tmp_path / "calls.csv", rows)], ["no actual arrival times"])

    renumbered = [row | {"train_number": f"9{row['train_number']}"} for row in rows]
    write_calls(tmp_path / "next.csv", renumbered)
    (tmp_path / "next.toml").write_text('timetable = "next.csv"')
    summary = knockon("whatif", tmp_path / "next.toml", "--format", "json").json()["summary"]
    assert all(row["after"] >= 0 for row in summary)


@pytest.mark.parametrize("name", real_sets())
def test_a_few_real_days_run_through(knockon, home, tmp_path, name):
    """The first days of some trains that call at the busiest station. `make records` takes all."""
    path = real_sets()[name][-1]
    calls = pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_csv(path, infer_schema=False)
    calls = calls.filter(pl.col("service_date").rank("dense") <= DAYS)
    at_busiest = pl.col("station") == calls["station"].mode().min()
    calls = calls.filter(at_busiest.any().over("train_number"))
    calls.filter(pl.col("train_number").rank("dense") <= TRAINS).write_parquet(tmp_path / "calls.parquet")
    write_settings(home, QUICK)
    run_through(knockon, home, [tmp_path / "calls.parquet"])
