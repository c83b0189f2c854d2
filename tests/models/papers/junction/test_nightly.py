from dataclasses import replace

import pytest
from pytest import approx

from knockon._models.papers.junction.options import Options
from tests.records import call, study_from, write_calls
from tests.stages import family

run = family("junction")

ROUTES = [("T", "J", "M"), ("M", "J", "T"), ("T", "J", "S"), ("S", "J", "T"), ("T", "M"), ("M", "J", "T")]


def records(days=5, measured=True):
    """Every half hour a train on each route, of which T-M runs through J. Each leg is planned at five
    minutes. Trains from S need only four, and every fourth of them loses two minutes before J."""
    rows = []
    for day, slot, (index, route) in (
        (d, s, r) for d in range(days) for s in range(16) for r in enumerate(ROUTES)
    ):
        start, leg = 480 + 30 * slot + (0, 1, 2, 4, 12, 25)[index], 10 // (len(route) - 1)
        gained = (120 * (slot % 4 == 0) - 60) * (route[0] == "S")
        for stop, station in enumerate(route):
            at, late = start + leg * stop, gained * (stop > 0) if measured else None
            times = (at if stop else None, at if stop < len(route) - 1 else None)
            rows.append(call(100 * (index + 1) + slot, station, *times, (late, late), day))
    return rows


@pytest.fixture(scope="module")
def study():
    return study_from(records())


@pytest.fixture(scope="module")
def outcome(study):
    return run(study, Options())


def notes(outcome):
    assert not [note for note in outcome.notes if note.kind == "failed"]
    return " ".join(note.note for note in outcome.notes)


def test_the_junction_and_its_inputs_are_found(outcome):
    [site] = outcome.tables["results.junction_sites"].to_dicts()
    assert [site[key] for key in ("station", "trunk", "branch_b", "branch_c")] == ["J", "T", "M", "S"]
    assert (site["per_hour"], site["share_to_b"], site["occupation_s"]) == approx((12, 2 / 3, 120))
    assert site["through_share"] == approx(1 / 6)
    assert "layout" in site["assumed"] and "occupation" not in site["assumed"]


def test_the_time_lost_is_split_into_supplement_and_delay(outcome):
    row = outcome.tables["validation.junction_approaches"].filter(approach="C").row(0, named=True)
    expected = {
        "free_min": 4,
        "observed_min": 0.5,
        "supplement_min": 1,
        "delay_min": -0.5,
        "baseline_min": 0.5,
    }
    assert {key: row[key] for key in expected} == approx(expected)
    level = outcome.tables["results.junction_approaches"].filter(approach="C", layout="at-grade")
    assert row["predicted_min"] == approx(level["wait_min"].item())


@pytest.mark.parametrize("resolution_s", [1, 60])
def test_a_feed_in_whole_minutes_is_said_to_bias_the_results(study, resolution_s):
    outcome = run(replace(study, calls=study.calls.with_columns(resolution_s=resolution_s)), Options())
    assert ("whole minutes" in notes(outcome)) == (resolution_s == 60)


def test_settings_name_a_junction_and_add_what_feeds_lack(study):
    site = {"station": "j", "trunk": "T", "branches": ["S", "M"], "layout": "grade-separated"}
    site |= {"freight_per_hour": {"A": 2, "B": 2}, "occupation_min": 3, "occupation_cv": 1}
    outcome = run(study, Options(site=[site, {"station": "X"}, {"station": "M"}]))
    [row] = outcome.tables["results.junction_sites"].to_dicts()
    assert (row["branch_b"], row["assumed"], row["per_hour"], row["share_to_b"]) == (
        "S",
        None,
        approx(16),
        0.5,
    )
    predicted = outcome.tables["validation.junction_approaches"].filter(approach="A")["predicted_min"]
    assert predicted.item() == approx(3 * 0.4 / 0.6, rel=1e-3)
    assert "runs to or from X" in notes(outcome) and "no lines part at M" in notes(outcome)


def test_a_branch_for_freight_alone_need_not_be_in_the_feed(study):
    site = {"station": "J", "trunk": "T", "branches": ["M", "port"]}
    assert "no train runs between port and J" in notes(run(study, Options(site=[site], busiest=0)))
    outcome = run(study, Options(site=[site | {"freight_per_hour": {"A": 3, "C": 3}}]))
    assert outcome.tables["results.junction_approaches"]["per_hour"].head(3).to_list() == approx([7, 4, 3])


def test_a_line_may_be_named_by_a_station_further_along():
    routes = ["FTJM", "FTJS"]
    rows = [
        call(n, name, 600 + 5 * i, 600 + 5 * i) for n, way in enumerate(routes) for i, name in enumerate(way)
    ]
    outcome = run(study_from(rows), Options(site=[{"station": "J", "trunk": "F", "branches": ["S", "M"]}]))
    assert outcome.tables["results.junction_sites"].select("trunk", "branch_b").row(0) == ("T", "S")


def test_an_overloaded_junction_gets_a_note(study):
    outcome = run(study, Options(site=[{"station": "J", "freight_per_hour": {"A": 40}}]))
    assert "overloaded" in notes(outcome)
    assert outcome.tables["results.junction_capacity"]["used_share"].min() > 1


@pytest.mark.parametrize(
    ("rows", "request_", "why"),
    [
        (records(measured=False), {}, "too few trains have actual times"),
        (records(days=1), {}, "none has a prediction"),
        (records(), {"hours": "22-3"}, "in these hours"),
        (records(), {"stations": ["T"]}, "two branches at T"),
        ([row for row in records() if row["station"] == "J"], {}, "no trunk"),
    ],
    ids=["timetable only", "one day", "other hours", "other station", "one station"],
)
def test_what_cannot_be_scored_stays_on_the_scorecard(rows, request_, why):
    outcome = run(study_from(rows, **request_), Options())
    assert why in notes(outcome)
    assert [days["n"].sum() for days in outcome.scores] == [0] * 5


def test_a_refresh_fills_every_table(knockon, query, tmp_path):
    assert knockon("ingest", write_calls(tmp_path / "calls.csv", records(days=10))).returncode == 0
    assert knockon("refresh", "--model", "junction").returncode == 0
    totals = query("select sum(probability) from results.junction_queues group by layout, approach")
    assert [total for (total,) in totals] == approx([1] * 6)
    assert query("select layout from results.junction_capacity where gain_per_hour > 0") == [
        ("grade-separated",)
    ]
    assert query("select sum(trains) from validation.junction_approaches") == [(192,)]
    scores = query("select model, n from validation.scorecard where family = 'junction' order by 1")
    assert scores == [("chain", 192)] * 2 + [("simulation", 192)] * 2 + [("timetable", 192)]
