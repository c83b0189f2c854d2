import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from knockon._models.papers.station.options import Options
from knockon._warehouse.tables import all_tables
from tests.models.papers.station.railway import weeks
from tests.records import call, study_from
from tests.stages import family

run = family("station")

QUICK = Options(simulate_busiest=0)


@pytest.fixture(scope="module")
def study():
    return study_from(weeks(), stations=["X"])


@pytest.fixture(scope="module")
def tables(study):
    return run(study, Options()).tables


def assert_declared(tables):
    for name, frame in tables.items():
        assert frame.is_empty() or {"source", *frame.columns} == set(all_tables()[name].names), name


def test_every_table_is_filled_as_declared_and_the_same_each_time(study, tables):
    assert_declared(tables)
    declared = {name for name, table in all_tables().items() if table.family == "station"}
    assert {name for name, frame in tables.items() if frame.height} == declared - {"results.station_overlaps"}
    for name, again in run(study, Options()).tables.items():
        assert_frame_equal(again, tables[name], check_exact=True)


def test_rates_and_handling_come_from_the_calls(tables):
    lines = tables["results.station_lines"]
    assert lines.select("line", "handling_s", "occupation_s").rows() == [(name, 120, 180) for name in "ABC"]
    assert lines["per_hour"].to_list() == approx([1, 1, 1], rel=0.02)
    assert tables["results.stations"]["acceptance"].item() == approx(1 / 1.15, abs=0.003)


def test_knock_on_names_the_holder_and_the_extra_delay(tables):
    [row] = tables["results.station_knock_on"].filter(pl.col("conflicts") > 0).to_dicts()
    assert (row["line"], row["holder_line"], row["conflicts"] + row["others"]) == ("B", "A", 210)
    assert (row["extra_gain_s"], row["conflict_late_share"], row["other_late_share"]) == (90, 1, 0)
    assert tables["results.station_holders"].select("conflicts", "gain_s").rows() == [(row["conflicts"], 90)]


def test_occupation_through_the_hour(tables):
    first = tables["results.station_occupation"].filter(track="1")
    planned = dict(first.select("minute", "planned_share").rows())
    assert planned == approx({0: 0.8, 5: 0.4, 30: 0.6}, rel=0.02)
    assert first.filter(minute=30)["observed_share"].item() == approx(0.54, rel=0.02)


def test_only_a_platform_that_the_line_has_used_is_suggested(study, tables):
    assert tables["results.station_moves"].select("line", "to_platform", "times_used").rows() == [
        ("C", "2", 21)
    ]
    assert run(study, Options(least_uses=22, simulate_busiest=0)).tables["results.station_moves"].is_empty()


def test_the_simulation_agrees_with_the_product_form(tables):
    checks = tables["validation.station_simulation"]
    assert checks.height == 3 * 4 * 2
    assert checks["p_value"].min() > 1e-4


def test_routes_in_the_settings_replace_the_platforms(study):
    routes = [
        {"station": "x", "line": "A", "route": ["west", "7"]},
        {"station": "X", "line": "B", "route": ["never"]},
        {"station": "X", "line": "B", "platform": "1", "route": ["west", "8"], "alternatives": [["9"]]},
    ]
    outcome = run(study, Options.model_validate({"route": routes}))
    lines = outcome.tables["results.station_lines"]
    assert lines["route"].to_list() == [["west", "7"], ["west", "8"], ["1"]]
    assert lines["acceptance"].to_list() == approx([1 / 1.1, 1 / 1.1, 1 / 1.05], abs=0.002)
    assert outcome.tables["results.station_moves"].select("line", "to_route").rows() == [("B", ["9"])]
    notes = " ".join(note.note for note in outcome.notes)
    assert "some trains of C" in notes
    assert "station.route[2] applies to no train" in notes


def test_a_turning_train_and_coupled_portions_count_once():
    rows = []
    for hour in range(6, 16):
        rows += [call(100 + hour, "X", 60 * hour, None, line="in", planned_platform="1")]
        rows += [call(200 + hour, "X", None, 60 * hour + 20, line="out", planned_platform="1")]
        rows += [
            call(n + hour, "X", 60 * hour, 60 * hour + 1, line="two", planned_platform="2")
            for n in (300, 400)
        ]
    lines = run(study_from([row | {"direction": "up"} for row in rows]), QUICK).tables[
        "results.station_lines"
    ]
    assert lines.select("line", "handling_s").rows() == [("in", 1200), ("two", 60)]
    assert lines["per_hour"].to_list() == approx([1, 1], rel=0.05)


def test_a_quiet_halt_is_averaged_over_its_empty_hours_too():
    rows = [
        call(hour, "X", 60 * hour, 60 * hour + 1, line="A", planned_platform="1") for hour in (7, 11, 15, 19)
    ]
    lines = run(study_from(rows, hours="9-17"), QUICK).tables["results.station_lines"]
    assert lines["per_hour"].to_list() == [0.25]


def without(key, rows):
    return [{name: value for name, value in row.items() if not name.endswith(key)} for row in rows]


@pytest.mark.parametrize(
    ("rows", "request_", "predicted"),
    [
        (weeks(range(1)), {}, 0),
        (weeks(range(2)), {}, 30),
        (weeks(range(3), measured=False), {}, 30),
        (weeks(range(3)), {"hours": "1-3"}, 0),
        (without("platform", weeks(range(3))), {}, 0),
        ([call(1, "X", 600, 601, day=day, planned_platform="1") for day in range(3)], {}, 1),
        (weeks(range(2)) + without("platform", weeks([2])), {}, 0),
        (without("platform", weeks(range(2))) + weeks([2]), {}, 30),
    ],
    ids=["one day", "two days", "timetable", "no hours", "no platforms", "one train", "lost", "gained"],
)
def test_thin_sources_stay_on_the_scorecard(rows, request_, predicted):
    outcome = run(study_from(rows, **request_), QUICK)
    assert_declared(outcome.tables)
    assert set(pl.concat(outcome.scores)["model"]) == {"loss", "history", "timetable"}
    assert [note for note in outcome.notes if note.kind == "failed"] == []
    arrivals = outcome.tables.get("validation.arrivals", pl.DataFrame())
    assert arrivals.height == predicted
    assert all(0 <= chance <= 1 for row in arrivals.select("^p_.*$").rows() for chance in row)
