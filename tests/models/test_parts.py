"""Neither the size of the parts, nor where they lie, nor a kept summary may change a result."""

import pickle
from dataclasses import replace
from datetime import timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from knockon._flows.refresh.disk import long_columns_in
from knockon._flows.refresh.study import load_study
from knockon._flows.refresh.summaries import KeptSummaries
from knockon._flows.settings.schema import Refresh, Settings
from knockon._models import piles, registry
from knockon._models.hindrance.attribute import knock_on as daily
from knockon._models.hindrance.predict import counting
from knockon._models.hindrance.predict.meetings import meetings_of
from knockon._models.hindrance.predict.regression import forecast
from knockon._models.hindrance.predict.regression.tally import ROWS
from knockon._models.records import batches as parts
from knockon._models.records.calls import Rules
from knockon._models.stats.groups import as_text
from knockon._models.whatif import validation as replay_scores
from knockon._models.whatif.replay.replay import Replay
from knockon._warehouse.home import Home
from knockon._warehouse.store import published
from tests.railways.layouts import TRUNK
from tests.railways.simulation import simulate
from tests.records import MONDAY, call, study_of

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


def study_until(home, day, rules=WEEK_OF_CALLS, first=None, **asked):
    """As on the night after that day, which is the last of three test days, or of those from the `first`."""
    request = Refresh(test=f"{MONDAY + timedelta(first or day - 2)}..{MONDAY + timedelta(day)}", **asked)
    with published(home) as db:
        return load_study(db, "calls", request, Settings(rules=rules))


def as_if_sent_away(jobs):
    return (pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(job))())) for job in jobs)


def results(study):
    found = {}
    for family in ("estimate", "station", "connection", "hindrance"):
        options = registry.options_type(family)
        outcome = registry.nightly(family).run(
            study, options(**{"simulate_busiest": 0} if family == "station" else {})
        )
        assert not [note for note in outcome.notes if note.kind == "failed"]
        found |= outcome.tables | {family: pl.concat(outcome.scores)}
    return {name: as_text(table) for name, table in found.items()}


@pytest.mark.parametrize("asked", [{}, {"stations": ["J"], "hours": "7-9"}], ids=["all", "one station"])
def test_the_results_do_not_depend_on_the_parts(records, asked, monkeypatch):
    study = study_until(records, DAYS, **asked)
    whole = results(study)
    dates = study.calls["service_date"]
    found = study.knock_on.hindrances
    assert (dates.gather(found["call"]) != dates.gather(found["by_call"])).sum() > 5

    monkeypatch.setattr(parts, "CALLS_AT_ONCE", study.calls.height // 6)
    monkeypatch.setattr(piles, "MOST_BYTES_HELD", 2000)
    with long_columns_in(records.scratch):
        study = replace(study_until(records, DAYS, **asked), spread=as_if_sent_away)
        assert len(list(parts.by_stations(study.calls))) > 3 and len(list(parts.by_days(study.train))) > 3
        in_parts = results(study)
    assert in_parts.keys() == whole.keys()
    for name, table in whole.items():
        assert_frame_equal(in_parts[name], table, rel_tol=1e-4, abs_tol=1e-5)


def test_the_night_after_attributes_only_the_days_that_changed(records, home, monkeypatch):
    def night(day, calls=lambda calls: calls):
        study, summaries = study_until(records, day), KeptSummaries(home, "calls", WEEK_OF_CALLS)
        study = replace(study, calls=calls(study.calls))
        fresh, days = study.knock_on, []
        with monkeypatch.context() as patch:
            attributed = daily._attributed
            patch.setattr(
                daily, "_attributed", lambda part, learnt: days.extend(part.days) or attributed(part, learnt)
            )
            kept = replace(study, summaries=summaries).knock_on
        summaries.drop_unused()
        assert_frame_equal(kept.hindrances, fresh.hindrances)
        assert_frame_equal(kept.record, fresh.record)
        return sorted((day - MONDAY).days for day in days)

    assert len(night(18)) > 10
    # The new day and the one before it, and those on either side of the border between the periods.
    assert night(19) == [15, 16, 17, 18, 19]
    assert len(list(home.summaries.rglob("*.zip"))) == 21

    next(home.summaries.rglob(f"*{MONDAY + timedelta(5)}*")).write_bytes(b"damaged")
    later = (pl.col("service_date") == MONDAY + timedelta(2)) * 60
    assert night(19, lambda calls: calls.with_columns(pl.col("actual_arrival") + later)) == [1, 2, 3, 5]


def test_the_night_after_predicts_only_its_new_days_and_gives_the_same(records, home, monkeypatch):
    monkeypatch.setattr(parts, "CALLS_AT_ONCE", 2 * study_until(records, DAYS).train.height // 18)
    monkeypatch.setattr(replay_scores, "SIMULATED_AT_ONCE", 1)
    work = []

    def note(module, name, told):
        step = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: work.append(told(*given)) or step(*given))

    note(counting, "_tallied", lambda part, *_: f"meetings from {(part.days[0] - MONDAY).days}")
    note(forecast, "_calibrated", lambda _: "calibration")
    note(
        replay_scores, "_drawn", lambda _, days, *__: f"replay from {(days['service_date'][0] - MONDAY).days}"
    )

    def night(last, summaries, calls=lambda calls: calls):
        study = study_until(records, last, first=16)
        study = replace(study, calls=calls(study.calls), summaries=summaries)
        work.clear()
        scores, _ = replay_scores.validate(study, Replay.of(study, *study.train_days[-2:]), 1)
        return pl.concat(scores), study.prediction.seconds

    night(18, KeptSummaries(home, "calls", WEEK_OF_CALLS))
    after = night(19, summaries := KeptSummaries(home, "calls", WEEK_OF_CALLS))
    assert sorted(work) == ["meetings from 18", "replay from 18", "replay from 19"]
    for kept, fresh in zip(after, night(19, {}), strict=True):
        assert_frame_equal(kept, fresh)

    later = (pl.col("service_date") == MONDAY + timedelta(2)) * 60
    night(19, summaries, lambda calls: calls.with_columns(pl.col("actual_arrival") + later))
    assert {"meetings from 0", "calibration", "meetings from 16", "replay from 16"} <= set(work)


def test_a_refresh_drops_only_the_kinds_of_summary_that_it_has_renewed(home):
    def refresh(*names):
        summaries = KeptSummaries(home, "calls", Rules())
        for name in names:
            summaries[name] = {"frame": pl.DataFrame({"n": [1]})}
        summaries.drop_unused()
        return sorted(path.stem for path in home.summaries.rglob("*.zip"))

    refresh("calibration.1", "replay.1", "replay.2")
    assert refresh("replay.2", "replay.3") == ["calibration.1", "replay.2", "replay.3"]


def last_days_meetings(study, earlier):
    """From a part that holds these calls before that day's."""
    calls = pl.concat([earlier, study.timetable.filter(service_date=study.test_days[-1])])
    found, _ = meetings_of(calls, calls["service_date"] == study.test_days[-1], study.learnt)
    return found.with_columns(pl.col(ROWS) - 2 * earlier.height)


def test_of_equally_tight_places_the_same_is_named_whatever_else_the_part_holds(home):
    stopping = [(1, "A", None, 0), (1, "B", 10, 10), (1, "C", 20, 20), (1, "D", 30, None)]
    fast = [row for n in (120, 125) for row in ((n, "A", None, n), (n, "D", n + 30, None))]
    study = study_of(home, [call(*row, day=day) for day in range(10) for row in stopping + fast])
    alone = last_days_meetings(study, study.timetable.clear())
    assert "B" in alone["place"]
    for first in (1, 2):
        assert_frame_equal(last_days_meetings(study, study.timetable[first : len(stopping)]), alone)


def test_a_platform_that_only_other_days_use_changes_no_meeting(home):
    platforms = ["4", "4a", "4a", "4a", "4"]
    rows = [
        call(number, "A", 600 + 4 * number, 601 + 4 * number, day=day, planned_platform=platform)
        for day in range(10)
        for number, platform in enumerate(platforms)
    ]
    study = study_of(home, [*rows, call(9, "A", 60, 61, day=8, planned_platform="4b")])
    alone = last_days_meetings(study, study.timetable.clear())
    assert alone.height > len(platforms)
    assert_frame_equal(last_days_meetings(study, study.timetable.filter(platform="4b")), alone)


def test_a_large_source_is_learnt_from_its_newest_whole_weeks(records):
    assert study_until(records, DAYS).learnt.days == [MONDAY + timedelta(day) for day in range(7, 14)]
    everything = study_until(records, DAYS, Rules())
    assert everything.learning.height == everything.train.height
