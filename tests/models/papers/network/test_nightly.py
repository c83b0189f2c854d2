from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pydantic import ValidationError

from knockon._models.papers.network.options import Options
from knockon._models.papers.network.records import results
from tests.models.papers.network.scenarios import column
from tests.records import call, study_from, write_calls
from tests.stages import family

run = family("network")


@pytest.fixture(autouse=True)
def short_simulation(monkeypatch):
    """No test here depends on how precise the simulated waits are."""
    monkeypatch.setattr(results, "REPLICATIONS", 2)


DAYS = 10


def day_of_trains(day):
    """A-B-C-D, each line hourly. The fast line has no row at B or C, and every other fast train is held up.

    A slow train needs 9 of the 10 minutes planned for each leg, and waits out the rest at the next stop.
    """
    for hour in range(6, 18):
        start = hour * 60
        for number, way, platform in ((100 + hour, "ABCD", "1"), (200 + hour, "DCBA", "2")):
            for n, station in enumerate(way):
                arrival, departure = (start + 11 * n - 1 if n else None), (start + 11 * n if n < 3 else None)
                late = (-60, 0)
                yield call(
                    number, station, arrival, departure, late, day, line="slow", planned_platform=platform
                )
        fast = {"day": day, "line": "fast", "planned_platform": "1"}
        yield call(300 + hour, "A", None, start + 30, **fast)
        yield call(300 + hour, "D", start + 50, None, (-120 if hour % 2 else 242, 0), **fast)


ROWS = [row for day in range(DAYS) for row in day_of_trains(day)]


@pytest.fixture(scope="module")
def study():
    return study_from(ROWS)


def eastward(outcome, table):
    return outcome.tables[table].filter(corridor="A to D").drop("corridor")


def components(study, **settings):
    outcome = run(study, Options(corridors=[{"stations": ["A", "C", "D"]} | settings]))
    return {row["component"]: row for row in eastward(outcome, "results.network_components").to_dicts()}


def test_the_corridor_is_found_with_the_trains_that_run_through(study):
    outcome = run(study, Options())
    profile = eastward(outcome, "results.network_stations")
    assert profile["station"].to_list() == list("ABCD")
    assert profile["position"].to_list() == [1, 2, 3, 4]
    assert profile["wait_min"][0] == 0
    parts = eastward(outcome, "results.network_components")
    assert profile["wait_min"][3] == pytest.approx(parts["wait_min"][1:].sum())
    assert set(outcome.tables["results.network_stations"]["corridor"]) == {"A to D", "D to A"}

    through = components(study)
    assert list(through) == ["A", "A - C", "C", "C - D", "D"]
    assert [through[name]["per_hour"] for name in through] == pytest.approx([2] * 5, abs=0.05)
    assert through["C"]["occupation_s"] == (180 + 60) / 2
    assert through["C"]["tracks"] == 1
    assert "headway_s" in through["A - C"]["assumed"]


def test_reality_is_split_into_supplement_and_delay(study):
    lines = eastward(run(study, Options()), "validation.network_lines").filter(station="D")
    assert column(lines, "free_min") == {"fast": 18, "slow": 31}
    assert column(lines, "supplement_min") == {"fast": 2, "slow": 1}
    assert column(lines, "delay_min") == pytest.approx({"fast": 61 / 60, "slow": -1})
    assert column(lines, "observed_min") == pytest.approx({"fast": 2 + 61 / 60, "slow": 0})
    assert column(lines, "baseline_min") == pytest.approx(column(lines, "observed_min"))


def test_slower_running_shows_as_waiting(study):
    slower = pl.when(pl.col("service_date").is_in(study.test_days)).then(300).otherwise(0)
    changed = replace(study, calls=study.calls.with_columns(pl.col("actual_arrival", "handling_s") + slower))
    before, after = (run(s, Options()).tables["validation.network_lines"] for s in (study, changed))
    assert (after["observed_min"] - before["observed_min"]).to_list() == pytest.approx([5] * before.height)


def test_the_test_periods_actual_times_take_no_corridor_off_the_scorecard(study):
    stuck = pl.when(pl.col("service_date").is_in(study.test_days)).then(8 * 3600).otherwise(0)
    changed = replace(study, calls=study.calls.with_columns(pl.col("handling_s") + stuck))
    before, after = (run(s, Options(corridors=["A", "C", "D"])) for s in (study, changed))
    assert "overloaded: station C" in after.notes[0].note
    assert_frame_equal(*(found.tables["validation.network_lines"] for found in (before, after)))


def test_the_same_inputs_give_the_same_rows(study):
    first, second = run(study, Options()), run(study, Options())
    for name, table in first.tables.items():
        assert_frame_equal(table, second.tables[name])


def test_settings_override_what_the_feed_cannot_show_and_are_marked(study):
    junctions = [{"after": "C", "branch_per_hour": 4}]
    found = components(study, freight_per_hour=3, tracks={"C": 2}, headway_s=120, junctions=junctions)
    assert (found["C"]["tracks"], found["C"]["assumed"]) == (2, "tracks, per_hour")
    assert found["C"]["per_hour"] == pytest.approx(5, abs=0.05)
    assert found["C - D"]["headway_s"] == 120
    assert list(found)[2:5] == ["C", "junction after C:1", "C - D"]
    fly_over = components(study, freight_per_hour=3, junctions=[junctions[0] | {"layout": "grade-separated"}])
    assert fly_over["junction after C:1"]["wait_min"] == pytest.approx(0.3 * 2 / 0.7, abs=0.02)


def test_an_overloaded_corridor_is_named_and_not_scored(study):
    outcome = run(study, Options(freight_per_hour=25))
    assert "station A (load 1.35), section A - D" in outcome.notes[0].note
    assert eastward(outcome, "results.network_bottlenecks")["wait_min"][0] is None
    assert [days["n"].sum() for days in outcome.scores] == [0] * 5


@pytest.mark.parametrize(("stations", "message"), [(["A", "X"], "to or from X"), (["A", "D", "B"], "twice")])
def test_a_corridor_that_cannot_be_followed_is_noted(study, stations, message):
    outcome = run(study, Options(corridors=stations))
    assert message in outcome.notes[0].note
    assert eastward(outcome, "results.network_stations").height == 4


def test_an_override_for_another_station_is_refused():
    with pytest.raises(ValidationError, match="'X' is not among"):
        Options(corridors=[{"stations": ["A", "B"], "tracks": {"X": 2}}])


def without(*columns):
    return [{key: value for key, value in row.items() if key not in columns} for row in ROWS]


@pytest.mark.parametrize(
    ("rows", "words", "is_modelled", "is_scored"),
    [
        (ROWS, [], True, True),
        (ROWS, ["--station", "B"], True, True),
        (without("planned_platform"), [], True, True),
        (without("planned_arrival", "arrival_delay_s"), [], True, True),
        (without("arrival_delay_s", "departure_delay_s"), [], True, False),
        (list(day_of_trains(0)), [], True, False),
        ([row for row in ROWS if row["station"] == "B"], [], False, False),
        (ROWS, ["--hours", "1-3"], False, False),
    ],
    ids=["all", "a station", "no platforms", "no arrivals", "timetable", "one day", "one station", "night"],
)
def test_a_refresh_does_what_the_data_allows(knockon, query, tmp_path, rows, words, is_modelled, is_scored):
    knockon("ingest", write_calls(tmp_path / "calls.csv", rows))
    done = knockon("refresh", "--model", "network", *words)
    assert done.returncode == 0, done.stderr
    scores = dict(query("select model, n > 0 from validation.scorecard where family = 'network'"))
    assert scores == dict.fromkeys(["exponential", "corrected", "timetable"], is_scored)
    assert query("select count(*) > 0 from results.network_components") == [(is_modelled,)]
    excuses = query("from validation.notes where family = 'network' and kind = 'not possible'")
    assert is_scored or excuses


def test_meppel_assen_is_scored(knockon, query, shared_data):
    knockon("ingest", shared_data / "calls" / "meppel-assen-2019-03_04.csv")
    assert knockon("refresh", "--model", "network").returncode == 0
    order = (
        "select list(station order by position) from results.network_stations where corridor = 'MP to ASN'"
    )
    assert query(order) == [(["MP", "HGV", "BL", "ASN"],)]
    assert query("select min(n) > 1000 from validation.scorecard where family = 'network'") == [(True,)]
