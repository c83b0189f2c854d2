"""What a large source's night keeps, and what it does again."""

import json
import shutil
from dataclasses import replace
from datetime import timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from knockon._flows.feeds.load import load_files
from knockon._flows.refresh import cache, parquet, plan, run, stages
from knockon._flows.refresh.cache import StageCache
from knockon._flows.settings.schema import Refresh, Settings
from knockon._ingest.load.run import Incoming
from knockon._models import registry
from knockon._models.papers.junction import nightly as junction
from knockon._models.records import batches
from knockon._warehouse.frames import fetch_frame
from knockon._warehouse.home import Home
from knockon._warehouse.store import published
from tests.railways.layouts import TRUNK
from tests.railways.simulation import simulate
from tests.records import MONDAY, write_calls

MORNINGS = replace(TRUNK, trains=tuple(train for train in TRUNK.trains if train.number % 100 < 8))
QUICK = {
    "station": {"simulate_busiest": 0},
    "junction": {"busiest": 1},
    "network": {"busiest": 1, "simulated_trains": 100},
    "dispatch": {"merges": 1, "simulated_trains": 100},
    "whatif": {"suggestions": 0, "replications": 1},
}
SETTINGS = Settings(
    family_options={name: registry.options_type(name)(**keys) for name, keys in QUICK.items()}
)
FITTED_DAYS = 10


def day(number):
    return MONDAY + timedelta(number)


def load(home, rows, days, name=None):
    wanted = {day(number).isoformat() for number in days}
    path = write_calls(
        home.path / f"{name or min(wanted)}.csv", [row for row in rows if row["service_date"] in wanted]
    )
    assert all(each.status == "loaded" for each in load_files(home, [Incoming(path, str(path))]))


def table(home, sql):
    with published(home) as db:
        return fetch_frame(db, sql)


@pytest.fixture(scope="module")
def rows():
    return simulate(MORNINGS, FITTED_DAYS + 7)[0]


@pytest.fixture(scope="module", autouse=True)
def _every_source_is_large(rows):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "LARGE_CALLS", 0)
        patch.setattr(batches, "CALLS_PER_BATCH", 3 * len(rows) // (FITTED_DAYS + 7))
        patch.setattr(junction, "SOLVER", replace(junction.SOLVER, most_states=500, runs=2, trains=500))
        yield


@pytest.fixture(scope="module")
def fitted(tmp_path_factory, rows, _every_source_is_large):
    """A home after its first refresh, which trained on eight days and tested on two."""
    home = Home(tmp_path_factory.mktemp("fitted"))
    load(home, rows, range(FITTED_DAYS))
    assert not run.refresh(home, SETTINGS, Refresh())
    return home


@pytest.fixture
def home(fitted, tmp_path):
    return Home(shutil.copytree(fitted.path, tmp_path / "home"))


@pytest.fixture
def night(home, monkeypatch):
    """Refreshes, and gives the stages whose output had to be computed."""

    def computed(**asked):
        written, put = [], StageCache.put
        with monkeypatch.context() as patch:
            patch.setattr(
                StageCache, "put", lambda self, stage, *rest: written.append(stage) or put(self, stage, *rest)
            )
            assert not run.refresh(home, SETTINGS, Refresh(**asked))
        return sorted(stage for stage in written if stage != plan.PERIODS)

    return computed


def test_an_ordinary_night_does_only_the_new_days_work(home, fitted, rows, night):
    load(home, rows, [FITTED_DAYS])
    assert night() == ["attribute", "meetings"]

    newest = day(FITTED_DAYS)
    runs = table(home, "select train_to, test_to, fitted_to from meta.runs order by refresh_id").rows()
    assert runs == [(day(7), day(9), day(9)), (day(7), newest, day(9))]
    assert table(home, "select max(days) from params.lines").item() == FITTED_DAYS + 1
    assert table(home, "select max(service_date) from results.hindrances").item() == newest
    scored = table(home, "select family, max(service_date) from validation.days group by 1")
    assert dict(scored.rows()) == dict.fromkeys(registry.FAMILIES, newest)
    noted = table(
        home, f"select family from validation.notes where note like '%fitted to the days up to {day(9)}%'"
    )
    assert set(noted["family"]) == {*registry.MODELS, "whatif"}
    for name in (
        "station_lines",
        "junction_sites",
        "network_components",
        "connection_limits",
        "dispatch_rules",
    ):
        standing = table(home, f"from results.{name}")
        assert standing.height and standing.equals(table(fitted, f"from results.{name}"))

    # The hindrances and what is predicted of the new day are those of a full refresh with the same periods.
    queries = [
        "from results.hindrances",
        "from results.hindrance_pairs",
        "select * exclude (p_loss) from validation.arrivals",
        "from validation.dispatch_pairs",
        "from validation.network_lines",
        "from params.lines",
    ]
    kept = [table(home, query) for query in queries]
    assert "learn" in night(full=True, train=f"{day(0)}..{day(7)}")
    for before, query in zip(kept, queries, strict=True):
        assert_frame_equal(before, table(home, query), rel_tol=1e-4, abs_tol=1e-5)


def test_after_a_week_everything_is_fitted_again(home, rows, night):
    load(home, rows, range(FITTED_DAYS, FITTED_DAYS + 6))
    assert "solve connection" not in night(models=["connection"])
    load(home, rows, [FITTED_DAYS + 6])
    assert night(models=["connection"]) == ["laws", "solve connection"]
    latest = "select train_to, fitted_to from meta.runs order by refresh_id desc limit 1"
    assert table(home, latest).row(0) == (day(13), day(16))
    assert len(list(home.stages.glob("*/*/solve connection.*"))) == 1
    assert len(list(home.stages.glob("*/*/solve station.*"))) == 1


def test_a_corrected_training_day_is_learnt_again(home, rows, night):
    late = [row | {"arrival_delay_s": row["arrival_delay_s"] and row["arrival_delay_s"] + 60} for row in rows]
    load(home, late, [2], "corrected")
    load(home, rows, [FITTED_DAYS])
    assert {"learn", "calibrate", "laws", "solve connection"} <= set(
        night(models=["hindrance", "connection"])
    )


def test_a_damaged_output_or_other_code_costs_only_time(home, fitted, night, monkeypatch):
    next(home.stages.glob("*/*/attribute.*/0.parquet")).write_bytes(b"damaged")
    assert night(models=["hindrance"]) == ["attribute"]
    assert table(home, "from results.hindrances").equals(table(fitted, "from results.hindrances"))

    monkeypatch.setattr(cache, "code_digest", lambda: "another release")
    assert night(models=["estimate"]) == ["laws"]
    assert len(list(home.stages.glob("calls/*"))) == 1


def test_a_failing_stage_costs_only_the_families_that_need_it(home, monkeypatch):
    monkeypatch.setattr(stages, "learn", lambda *_: 1 / 0)
    failures = run.refresh(home, SETTINGS, Refresh(models=["connection", "hindrance", "whatif"], full=True))
    assert [failure.split()[0] for failure in failures] == ["hindrance", "whatif"]


def test_the_summaries_of_an_earlier_release_are_cleared_away(home, night):
    (old := home.path / "summaries" / "calls" / "0123").mkdir(parents=True)
    (old / "learnt.zip").write_bytes(b"")
    night(models=["estimate"])
    assert not (home.path / "summaries").exists()


@pytest.mark.parametrize("name", ["os:system", "knockon._models.registry:importlib"])
def test_a_stored_output_can_name_only_the_models_records(tmp_path, name):
    parquet.save([pl.DataFrame({"n": [1]})], folder := tmp_path / "output")
    assert parquet.load(folder)[0].item() == 1
    (folder / "index.json").write_text(json.dumps({"class": name, "fields": {}}))
    with pytest.raises(ValueError, match="no output of a stage"):
        parquet.load(folder)
