"""No result may depend on how the calls are cut into batches, or on where a batch is worked on."""

import pickle
from dataclasses import replace
from datetime import timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from knockon._flows.refresh import stages
from knockon._flows.refresh.runner import Runner
from knockon._flows.refresh.study import load_study
from knockon._flows.settings.schema import Refresh, Settings
from knockon._models import registry
from knockon._models.hindrance.predict.meetings import meetings_of
from knockon._models.hindrance.predict.regression.tally import ROWS
from knockon._models.railway.events import event_ids, events_of, first_event_ids
from knockon._models.records import batches
from knockon._models.records.calls import Rules
from knockon._models.stats.groups import as_text
from knockon._warehouse.home import Home
from knockon._warehouse.store import published
from tests.railways.layouts import TRUNK
from tests.railways.simulation import simulate
from tests.records import MONDAY, call, study_from, study_of
from tests.stages import blamed

DAYS = 20
WEEK_OF_CALLS = Rules(learning_calls=1)


def around_midnight(rows):
    """Each service day is split at nine, so that the trains of two of them hold each other up."""
    calls = pl.DataFrame(rows, infer_schema_length=None)
    start = pl.coalesce("planned_arrival", "planned_departure").min().over("service_date", "train_number")
    is_later = start.str.slice(11, 2) >= "09"
    return calls.with_columns(pl.col("service_date").str.to_date() + pl.duration(days=is_later.cast(pl.Int8)))


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("home"))
    study_of(home, around_midnight(simulate(TRUNK, DAYS)[0]).to_dicts())
    return home


def study_until(home, day, rules=WEEK_OF_CALLS, **asked):
    """As on the night after that day, which is the last of three test days."""
    request = Refresh(test=f"{MONDAY + timedelta(day - 2)}..{MONDAY + timedelta(day)}", **asked)
    with published(home) as db:
        return load_study(db, "calls", request, Settings(rules=rules))


def as_if_sent_away(jobs):
    return (pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(job))())) for job in jobs)


def results(study, runner):
    predicted = stages.with_prediction(stages.with_blame(study, runner), runner)
    studies = {"calls": study, "laws": stages.with_laws(study, runner), "prediction": predicted}
    found = {}
    for family in ("estimate", "station", "connection", "hindrance"):
        options = registry.options_type(family)(**{"simulate_busiest": 0} if family == "station" else {})
        outcome = stages.run_family(family, studies[registry.FAMILIES[family]], options, runner)
        assert not [note for note in outcome.notes if note.kind == "failed"]
        found |= outcome.tables | {family: pl.concat(outcome.scores)}
    return {name: as_text(table) for name, table in found.items()}, predicted.knock_on.hindrances


@pytest.mark.parametrize("asked", [{}, {"stations": ["J"], "hours": "7-9"}], ids=["all", "one station"])
def test_the_results_do_not_depend_on_the_batches(records, asked, monkeypatch):
    study = study_until(records, DAYS, **asked)
    whole, found = results(study, Runner(study.calls))
    dates = study.calls["service_date"]
    assert (dates.gather(found["call"]) != dates.gather(found["by_call"])).sum() > 5

    monkeypatch.setattr(batches, "CALLS_PER_BATCH", study.calls.height // 6)
    study = study_until(records, DAYS, **asked)
    assert len(list(batches.by_stations(study.calls))) > 3 and len(batches.by_days(study.train)) > 3
    in_batches, _ = results(study, Runner(study.calls, spread=as_if_sent_away))
    assert in_batches.keys() == whole.keys()
    for name, table in whole.items():
        assert_frame_equal(in_batches[name], table, rel_tol=1e-4, abs_tol=1e-5)


def test_an_event_has_the_same_id_in_a_batch_and_in_the_whole(records, monkeypatch):
    study = study_until(records, DAYS)
    monkeypatch.setattr(batches, "CALLS_PER_BATCH", study.calls.height // 6)
    run_through, facts = study.railway.topology.run_through, ["station", "is_departure", "planned", "actual"]
    whole, first_event = events_of(study.calls, run_through), first_event_ids(study.calls, run_through)
    assert whole.height == first_event[-1] > 2 * study.calls.height
    for batch in batches.by_days(study.calls):
        ids, _ = event_ids(first_event, batch.position)
        assert_frame_equal(
            events_of(study.calls[batch.position], run_through).select(facts), whole.select(facts)[ids]
        )


def last_days_meetings(study, earlier):
    """From a batch that holds these calls before that day's."""
    calls = pl.concat([earlier, study.timetable.filter(service_date=study.test_days[-1])])
    learnt = blamed(study).learnt
    found, _ = meetings_of(calls, calls["service_date"] == study.test_days[-1], learnt)
    return found.with_columns(pl.col(ROWS) - int(first_event_ids(earlier, learnt.run_through)[-1]))


def test_a_stopping_pattern_that_runs_only_on_other_days_changes_no_connection():
    """Train 2 waits at B for train 1 from A, and goes on to C. On one test day, train 3 runs from B by way of
    C to A. Taken alone, that pattern would say that train 2 only goes back the way that train 1 came."""
    rows = [
        call(number, station, arrival, departure, day=day, line=f"line {number}")
        for day in range(10)
        for number, station, arrival, departure in [
            *[(1, "A", None, 600), (1, "B", 610, None), (2, "B", None, 615), (2, "C", 625, None)],
            *[(3, "B", None, 60), (3, "C", 70, 71), (3, "A", 80, None)] * (day == 8),
        ]
    ]
    held = {"kind": "connection", "station": "B", "holds": True, "limit_s": 300}
    study = replace(study_from(rows), rules=Rules(dependency=[held]))
    alone = last_days_meetings(study, study.timetable.clear())
    assert alone["kind"].to_list() == ["connection"]
    assert_frame_equal(last_days_meetings(study, study.timetable.filter(train_number="3")), alone)


def test_of_equally_tight_places_the_same_is_named_whatever_else_the_batch_holds():
    stopping = [(1, "A", None, 0), (1, "B", 10, 10), (1, "C", 20, 20), (1, "D", 30, None)]
    fast = [row for n in (120, 125) for row in ((n, "A", None, n), (n, "D", n + 30, None))]
    study = study_from([call(*row, day=day) for day in range(10) for row in stopping + fast])
    alone = last_days_meetings(study, study.timetable.clear())
    assert "B" in alone["place"]
    for first in (1, 2):
        assert_frame_equal(last_days_meetings(study, study.timetable[first : len(stopping)]), alone)


def test_a_platform_that_only_other_days_use_changes_no_meeting():
    platforms = ["4", "4a", "4a", "4a", "4"]
    rows = [
        call(number, "A", 600 + 4 * number, 601 + 4 * number, day=day, planned_platform=platform)
        for day in range(10)
        for number, platform in enumerate(platforms)
    ]
    study = study_from([*rows, call(9, "A", 60, 61, day=8, planned_platform="4b")])
    alone = last_days_meetings(study, study.timetable.clear())
    assert alone.height > len(platforms)
    assert_frame_equal(last_days_meetings(study, study.timetable.filter(platform="4b")), alone)


def test_a_large_source_is_learnt_from_its_newest_whole_weeks(records):
    days = study_until(records, DAYS).learning["service_date"].unique().sort().to_list()
    assert days == [MONDAY + timedelta(day) for day in range(7, 14)]
    everything = study_until(records, DAYS, Rules())
    assert everything.learning.height == everything.train.height
