import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from knockon._models.papers.dispatch.options import Options
from knockon._models.papers.dispatch.records.habits import BLUR_S
from knockon._models.papers.dispatch.records.order_changes import FITTED
from knockon._models.scoring.scorer import scorecard
from tests.records import call, study_from, write_calls
from tests.stages import family

run = family("dispatch")

QUICK = Options(simulated_trains=1)


def records(days=10, keeps_order=False, measured=True, together=False):
    """Hourly, a slow train from A and six minutes later a fast one from B leave M for N and Z."""
    rng, rows = np.random.default_rng(4), []
    for day in range(days):
        for hour in range(6, 22):
            slow, fast = rng.exponential(300), rng.exponential(30)
            fast += slow if together else 0
            leaves = max(fast, slow - 240) if keeps_order else fast
            for number, category, stops in (
                (
                    100,
                    "R",
                    [("A", -10, slow, slow), ("M", 0, slow, slow), ("N", 6, slow, slow), ("Z", 12, slow, 0)],
                ),
                (200, "IC", [("B", -4, fast, fast), ("M", 6, fast, leaves), ("Z", 14, leaves, 0)]),
            ):
                for index, (station, minute, *late) in enumerate(stops):
                    time = 60 * hour + minute
                    times = (time if index else None), (time if station != "Z" else None)
                    late = late if measured else (None, None)
                    rows.append(call(number + 2 * hour, station, *times, late, day, category=category))
    return rows


@pytest.fixture(scope="module")
def study():
    return study_from(records(days=20))


@pytest.fixture(scope="module")
def outcome(study):
    return run(study, QUICK)


def scores(outcome):
    assert not [note for note in outcome.notes if note.kind == "failed"]
    return scorecard(pl.concat(outcome.scores)).rows_by_key("model", named=True, unique=True)


def test_types_rates_and_speeds_come_from_the_stop_sequences(outcome):
    streams = outcome.tables["results.dispatch_streams"]
    assert streams.select("station", "to_station", "end_station").unique().rows() == [("M", "N", "Z")]
    assert streams.select("from_station", "train_type", "categories", "per_hour", "running_s").rows() == [
        ("A", "slow", "R", pytest.approx(1, rel=0.05), pytest.approx(720)),
        ("B", "fast", "IC", pytest.approx(1, rel=0.05), pytest.approx(480)),
    ]
    assert streams["assumed_speed_kmh"].to_list() == [66.7, 100]


def test_records_of_first_come_first_served_are_recognised(outcome):
    pairs = outcome.tables["validation.dispatch_pairs"]
    assert pairs.height == 4 * 16
    assert pairs["p_first_come"].mean() == pytest.approx(np.exp(-360 / 300) / 1.1, abs=0.05)
    curve = outcome.tables["validation.dispatch_delays"]
    briers = curve.group_by("policy").agg((pl.col("brier") * pl.col("pairs")).sum()).rows_by_key("policy")
    assert briers["first come first served"] < briers["fastest first"] < briers["timetable order"]
    ends = curve.filter(pl.col("delay_from_min").is_in([0, 10]), policy="first come first served")
    assert ends["observed_share"].to_list() == [0, 1]
    assert ends["predicted_share"].to_list() == pytest.approx([0, 1], abs=0.02)
    assert scores(outcome)["timetable order"]["verdict"] == "rejected"


def test_records_of_timetable_order_are_recognised():
    found = scores(run(study_from(records(keeps_order=True)), QUICK))
    assert found["timetable order"]["value"] == 0 < found["first come first served"]["value"]


def test_the_fitted_policy_learns_what_the_dispatchers_do(outcome):
    keeping = run(study_from(records(keeps_order=True)), QUICK)
    margins_s = [found.tables["results.dispatch_habits"]["margin_s"].item() for found in (outcome, keeping)]
    assert abs(margins_s[0]) < BLUR_S
    assert margins_s[1] > 300
    assert scores(keeping)[FITTED]["predicted"] < scores(keeping)["first come first served"]["predicted"] / 4
    assert scores(outcome)[FITTED]["predicted"] == pytest.approx(np.exp(-360 / 300) / 1.1, rel=0.2)
    assert all(row["skill_over_history"] is not None for row in scores(outcome).values())


def test_the_fitted_policy_knows_that_trains_are_late_together():
    found = scores(run(study_from(records(together=True)), QUICK))
    assert found[FITTED]["observed"] == 0
    assert found[FITTED]["predicted"] < 0.02 < 0.1 < found["first come first served"]["predicted"]


def test_the_same_study_gives_the_same_rows(study, outcome):
    for name, table in run(study, QUICK).tables.items():
        assert_frame_equal(table, outcome.tables[name])


def test_only_the_chosen_hours_count():
    found = run(study_from(records(), hours="20-7"), QUICK)
    assert found.tables["results.dispatch_streams"]["trains"].to_list() == [30, 30]


@pytest.mark.parametrize(
    ("rows", "request_", "has_rules"),
    [
        (records(days=1), {}, True),
        (records(days=3, measured=False), {}, True),
        (records(days=3), {"hours": "1-3"}, False),
        (records(days=3), {"stations": ["N"]}, False),
        ([row for row in records(days=3) if row["station"] == "M"], {}, False),
        ([row for row in records(days=3) if row["category"] == "R"], {}, False),
    ],
    ids=["one day", "timetable only", "no trains in the hours", "no merge there", "one station", "one line"],
)
def test_thin_data_gives_a_note_and_stays_on_the_scorecard(rows, request_, has_rules):
    found = run(study_from(rows, **request_), QUICK)
    assert [row["verdict"] for row in scores(found).values()] == ["too little data"] * 6
    assert "not possible" in {note.kind for note in found.notes}
    assert ("results.dispatch_rules" in found.tables) == has_rules


def test_a_refresh_fills_the_tables_and_the_rules_answer_in_sql(knockon, query, tmp_path):
    assert knockon("ingest", write_calls(tmp_path / "calls.csv", records())).returncode == 0
    assert knockon("refresh", "--model", "dispatch").returncode == 0
    assert query(
        """select goes from results.dispatch_rules where track_1 = 'slow' and track_2 = 'fast'
        and coalesce('full' in speed_1, true) and coalesce('full' in speed_2, true)
        and 100 between coalesce(min_track_speed_kmh, 0) and coalesce(max_track_speed_kmh, 999)
        order by rule limit 1"""
    ) == [("fast",)]
    assert query("select count(*) from validation.scorecard where family = 'dispatch'") == [(6,)]
    assert query("select sum(pairs) from validation.dispatch_curve where policy = 'SMD'") == [(32,)]
    assert query("select min(excess_min_per_hour) from results.dispatch_costs") == [(0,)]
    assert query("select count(distinct policy) from results.dispatch_policies") == [(5,)]
