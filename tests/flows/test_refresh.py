import polars as pl
import pytest

from knockon._flows.refresh import plan, run
from knockon._flows.settings.schema import Refresh, Settings
from knockon._models import registry
from knockon._models.outcome import Outcome
from knockon._models.records.calls import Rules
from knockon._warehouse.tables import all_tables
from knockon._warehouse.writing import insert
from tests.support import load, running, write_settings

STATION = ("--model", "station")
REQUEST = Refresh(models=["station"])


@pytest.fixture
def loaded(knockon, home, prepare):
    prepare("ten days", lambda: load(knockon, home, running(range(10))))


@pytest.fixture
def refreshed(loaded, knockon, prepare):
    prepare("ten days with their stations", lambda: knockon("refresh", *STATION))


def results(query):
    names = [name for name in all_tables() if name.startswith(("params", "results", "validation"))]
    return {name: query(f"from {name}") for name in names}


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["--train", "March"], "March"),
        (["--train", ""], "no period"),
        (["--test", "2025-03-09..2025-03-01"], "ends before"),
        (["--train", "2025-03-03..2025-03-08", "--test", "2025-03-07..2025-03-10"], "must begin after"),
        (["--train", "2020-01-01..2020-01-31"], "2025-03-03..2025-03-12"),
        (["--hours", "18"], "18-23"),
        (["--station", "A", "--station", "Nowhere"], "Nowhere"),
        (["--model", "staton"], "staton"),
        (["--source", "other"], "other"),
    ],
)
def test_wrong_use_is_status_2_and_changes_nothing(loaded, knockon, home, words, named):
    before = home.warehouse.read_bytes()
    done = knockon("refresh", *words)
    assert (done.returncode, done.stdout) == (2, "")
    assert named in done.stderr
    assert home.warehouse.read_bytes() == before


def test_a_source_without_the_station_or_period_is_skipped(loaded, knockon, home, query):
    load(knockon, home, running(range(30, 40), stations=("X", "Y")), source="later")
    done = knockon("refresh", "--station", "x", *STATION)
    assert done.returncode == 0
    assert "Source calls is skipped" in done.stderr and "Source calls" not in done.stdout
    assert query("select distinct source, station from params.lines") == [("later", "X")]

    done = knockon("refresh", "--train", "2025-03-03..2025-03-09", *STATION)
    assert done.returncode == 0
    assert "Source later is skipped" in done.stderr and "Source later" not in done.stdout


def test_the_summary_fits_a_terminal_and_says_what_could_not_be_done(knockon, home):
    load(knockon, home, [row | {"planned_platform": None} for row in running(range(10))])
    done = knockon("refresh")
    assert done.returncode == 0, done.stderr
    assert max(map(len, done.stdout.splitlines())) <= 100
    assert "Could not be done" in done.stdout and "platforms" in done.stdout


def test_the_same_inputs_and_seed_give_the_same_numbers(loaded, knockon, query):
    assert knockon("refresh").returncode == 0
    first = results(query)
    assert knockon("refresh").returncode == 0
    assert first["validation.scorecard"] and results(query) == first
    assert query("select count(*) from meta.runs") == [(2,)]
    assert query("from history.drift") == query("from history.verdict_changes") == []


def test_a_night_computes_only_what_data_or_settings_touch(knockon, home, query):
    def night(request=REQUEST, **settings):
        done = run.refresh_sources(home, Settings(**settings), request, only_changed=True)
        ids = [each.refresh_id for each in done if each.refresh_id]
        return query("select source, families from meta.runs where refresh_id in ? order by 1", ids or [0])

    both = ["estimate", "station"]
    load(knockon, home, running(range(100, 110)))
    load(knockon, home, running(range(5)), source="other")
    assert night() == [("calls", both), ("other", both)]

    file = home.warehouse.stat().st_ino
    assert night() == []
    assert home.warehouse.stat().st_ino == file

    load(knockon, home, running([5]), "more.csv", source="other")
    assert night() == [("other", both)]

    options = {"estimate": registry.options_type("estimate")(free_running_quantile=0.1)}
    assert night(family_options=options) == [("calls", ["estimate"]), ("other", ["estimate"])]
    assert len(night(seed=1)) == len(night(rules=Rules(clearance_s=30))) == 2


def test_a_backfill_outside_the_periods_recomputes_nothing(knockon, home):
    request = Refresh(train="2025-06-11..2025-06-17", models=["station"])
    load(knockon, home, running(range(100, 110)))
    run.refresh(home, Settings(), request)
    load(knockon, home, running(range(3)), "old.csv")
    [done] = run.refresh_sources(home, Settings(), request, only_changed=True)
    assert done.refresh_id is None


def _crashes(study, options, solved):
    raise ZeroDivisionError("no trains")


def _returns_a_wrong_table(study, options, solved):
    return Outcome({"validation.arrivals": study.calls})


@pytest.mark.parametrize("broken", [_crashes, _returns_a_wrong_table])
def test_a_failing_family_keeps_its_results_and_the_rest_is_published(
    refreshed, knockon, home, query, monkeypatch, broken
):
    before = results(query)
    load(knockon, home, running([10, 11]), "more.csv")
    with monkeypatch.context() as patch:
        patch.setattr(registry.nightly("station"), "run", broken)
        done = knockon("refresh", *STATION)
    assert done.returncode == 1
    assert "station failed for calls" in done.stderr and "Traceback" not in done.stderr
    assert "from an earlier refresh" in done.stdout
    after = results(query)
    assert after["params.lines"] != before["params.lines"]
    assert after["results.station_lines"] == before["results.station_lines"] != []
    assert query("select step from meta.failures") == [("station",)]

    run.refresh_sources(home, Settings(), REQUEST, only_changed=True)
    assert query("select families from meta.runs order by refresh_id")[-1] == (["station"],)
    assert query("from validation.notes where kind = 'failed'") == []


def test_a_failing_station_is_a_row_and_keeps_its_results(refreshed, knockon, query, monkeypatch):
    stations = "select station, count(*) from results.station_lines group by 1 order by 1"
    before, sound = query(stations), registry.nightly("station").run

    def fails_at_b(*inputs):
        outcome = sound(*inputs)
        lines = outcome.tables["results.station_lines"]
        outcome.tables["results.station_lines"] = lines.filter(lines["station"] != "B")
        with outcome.isolated("B"):
            raise MemoryError("too many states")
        return outcome

    monkeypatch.setattr(registry.nightly("station"), "run", fails_at_b)
    done = knockon("refresh", *STATION)
    assert done.returncode == 1 and "at B: MemoryError" in done.stderr
    assert query("select step, station from meta.failures") == [("station", "B")]
    assert query(stations) == before
    assert query("select family from meta.ledger") == [("estimate",)]


def test_a_failing_source_does_not_stop_the_next(loaded, knockon, home, query, monkeypatch):
    load(knockon, home, running(range(10)), source="other")
    sound = plan.load_study
    monkeypatch.setattr(
        plan, "load_study", lambda db, name, *rest: sound(db, name, *rest) if name == "other" else 1 / 0
    )
    assert knockon("refresh", *STATION).returncode == 1
    assert query("select distinct source from params.lines") == [("other",)]
    assert query("select source, step from meta.failures") == [("calls", "refresh")]
    assert "ZeroDivisionError" in knockon("status").stdout


def test_flagged_days_are_named_and_left_out(knockon, home, query):
    load(knockon, home, running(range(20)) + running([20])[:6])
    done = knockon("refresh", *STATION)
    assert done.returncode == 0
    assert "Newly flagged" in done.stdout and "2025-03-23" in done.stdout
    assert str(query("select test_to from meta.runs")[0][0]) == "2025-03-22"
    assert "The data checks left out 1 test day." in done.stdout
    assert query("select distinct test_days_left_out from validation.scorecard") == [(1,)]
    questions = query("select question from validation.scorecard where is_best")
    assert [done.stdout.count(f"\n  {question}: ") for (question,) in questions] == [1] * 4
    assert "Newly flagged" not in knockon("refresh", *STATION).stdout
    assert "2025-03-23, " in knockon("status").stdout.partition("Flagged")[2]


def test_a_refresh_without_calls_leaves_no_warehouse(knockon, home):
    done = knockon("refresh")
    assert done.returncode == 1 and "knockon ingest" in done.stderr
    assert not home.warehouse.exists()


def test_a_join_is_refreshed_in_place_of_its_timetable_and_rebuilt(knockon, home, query):
    unrun = {"arrival_delay_s": None, "departure_delay_s": None}
    load(knockon, home, [row | unrun for row in running(range(5))], "plan.csv", source="plan")
    load(knockon, home, running(range(5)), source="delays")
    write_settings(home, '[joins.both]\ntimetable = "plan"\ndelays = "delays"')
    assert knockon("refresh", *STATION).returncode == 0
    assert query("select source from meta.runs order by 1") == [("both",), ("delays",)]
    assert knockon("rebuild").returncode == 0
    assert query("select count(*) from core.calls where source = 'both'") == [(360,)]


def test_a_figure_that_is_not_finite_is_named_and_costs_no_family(loaded, knockon, query, monkeypatch):
    estimate = registry.nightly("estimate")
    faultless = estimate.run

    def faulty(*inputs):
        outcome = faultless(*inputs)
        lines = outcome.tables["params.lines"]
        outcome.tables["params.lines"] = lines.with_columns(per_hour=pl.col("per_hour") / 0)
        return outcome

    monkeypatch.setattr(estimate, "run", faulty)
    done = knockon("refresh", "--model", "estimate")
    assert done.returncode == 0 and "params.lines.per_hour came out as NaN or infinite" in done.stderr
    assert query("select count(per_hour), count(per_hour_low) > 0 from params.lines") == [(0, True)]
    assert query("select count(*) from validation.notes where note like 'params.lines.per_hour %'") == [(1,)]


def test_the_warehouse_refuses_a_figure_that_is_not_finite():
    with pytest.raises(ValueError, match=r"validation\.days\.value is NaN or infinite in 1 row"):
        insert(None, all_tables()["validation.days"], pl.DataFrame({"value": [1.0, None, float("nan")]}))
