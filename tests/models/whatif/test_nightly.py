"""The simulation's scores and the suggestions, on a simulated railway."""

import tomllib

import polars as pl
import pytest

from knockon._flows.settings.schema import load_settings
from knockon._models.scoring.scorer import scorecard
from knockon._models.whatif.options import NightOptions
from tests.models.whatif.conftest import DAYS
from tests.railways.changes import changed, daily_delay_min
from tests.railways.layouts import RAILWAYS
from tests.stages import family

run = family("whatif")


@pytest.fixture(scope="module")
def outcome(studies):
    return run(studies("trunk"), NightOptions())


def test_the_simulated_mean_is_near_reality(outcome):
    scores = scorecard(pl.concat(outcome.scores))
    assert scores.height == 2
    assert scores["ratio"].is_between(0.8, 1.2).all()


def test_the_best_suggestion_is_feasible_and_really_helps(outcome, ask):
    best = outcome.tables["results.suggestions"].row(0, named=True)
    changes, trunk = tomllib.loads(best["whatif"]), RAILWAYS["trunk"]
    assert ask(changes)["notes"].is_empty()
    gain_min = daily_delay_min(trunk, DAYS) - daily_delay_min(changed(trunk, changes), DAYS)
    assert gain_min > 3
    assert best["gain_low_min"] < gain_min < best["gain_high_min"]
    assert best["basis"] == "modelled, not validated"


def test_the_search_keeps_to_its_budget_and_repeats(studies):
    def found(**options):
        return run(studies("trunk"), NightOptions(replications=1, **options))

    first, second = (found(search_calls=150_000).tables["results.suggestions"] for _ in range(2))
    assert first.height == 1 and first.equals(second)
    hurried = found(search_s=1e-6)
    assert hurried.tables["results.suggestions"].is_empty()
    [caution] = [note.note for note in hurried.notes if note.kind == "bias"]
    assert "stopped after" in caution


def test_the_search_is_given_the_settings_for_connections(tmp_path):
    (path := tmp_path / "knockon.toml").write_text("[connection]\nwalk_min = 6\n[whatif]\nsuggestions = 2")
    options = load_settings(path).night_options("whatif")
    assert (options.transfers.walk_min, options.suggestions) == (6, 2)
