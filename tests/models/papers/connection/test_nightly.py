import numpy as np
import polars as pl
import pytest

from knockon._models.papers.connection.options import Options
from knockon._models.scoring.scorer import scorecard
from tests.records import call, study_from, write_calls
from tests.stages import family

run = family("connection")


def hub(limit_s, days=30, later_from_day=None, step_s=1, **marks):
    """Twelve connections a day with 3 minutes to spare, held for a feeder that needs up to `limit_s`."""
    rng, rows = np.random.default_rng(0), []
    for day, hour in np.ndindex(days, 12):
        feeder_s = rng.exponential(240) + (600 if later_from_day is not None and day >= later_from_day else 0)
        own_s, needed_s = rng.exponential(30), feeder_s // step_s * step_s - 180
        left_s = max(own_s // step_s * step_s, needed_s if needed_s <= limit_s else 0)
        at, number = 420 + 60 * hour, 1 + 2 * hour
        rows += [
            call(100 + number, "A", None, at - 30, day=day),
            call(100 + number, "X", at, None, (needed_s + 180, None), day),
            call(200 + number, "X", None, at + 5, (None, left_s), day, **marks),
            call(200 + number, "B", at + 30, None, (left_s, None), day),
        ]
    return rows


def scores(outcome):
    return {(row["model"], row["metric"]): row for row in scorecard(pl.concat(outcome.scores)).to_dicts()}


@pytest.mark.parametrize("step_s", [1, 60])
def test_a_planted_rule_is_found_and_predicts_the_test_period(step_s):
    study = study_from(hub(300, days=70, step_s=step_s))
    outcome = run(study, Options())
    limits, score = outcome.tables["results.connection_limits"], scores(outcome)
    assert limits["fitted_limit_min"].to_list() == [5] * 12
    assert limits["fitted_hold_share"].min() > 0.95
    assert not limits["delays_assumed"].any()
    past = study.train.filter(station="X")
    made, delay_s = (past["arrival_delay_s"] <= 180 + 300).mean(), past["departure_delay_s"].mean()
    for metric, expected in (("brier", made), ("mse", delay_s)):
        fitted, never = score["fitted waiting", metric], score["no waiting", metric]
        assert fitted["predicted"] == pytest.approx(expected, rel=0.15)
        assert never["ratio_high"] < 0.8
        assert fitted["value"] < never["value"]


def test_leaving_late_anyway_is_not_taken_for_waiting():
    limits = run(study_from(hub(0, days=60)), Options()).tables["results.connection_limits"]
    assert (limits["fitted_hold_share"] * limits["fitted_limit_min"]).max() < 0.3
    assert limits["missed_unheld_share"].mean() == pytest.approx(
        limits["observed_missed_share"].mean(), abs=0.08
    )


def test_fitted_waiting_is_not_validated_where_no_train_waits():
    """The delay laws beat history here, and that is no merit of the holds."""
    score = scores(run(study_from(hub(0, days=150), test="2025-04-01..2025-07-30"), Options()))
    assert score["no waiting", "brier"]["verdict"] == "validated"
    for metric in ("brier", "mse"):
        assert score["fitted waiting", metric]["verdict"] == "no better than baseline"


def test_a_train_marked_not_to_wait_is_not_predicted_to():
    outcome = run(study_from(hub(300, does_not_wait=True)), Options())
    cases = outcome.tables["validation.connection_transfers"]
    assert cases["p_fitted"].to_list() == pytest.approx(cases["p_never"].to_list())
    assert outcome.tables["results.connection_sweep"]["limit_min"].to_list() == [0] * 12


def test_a_late_feeder_misses_its_connection_and_a_cancelled_train_is_not_scored():
    rows = hub(300, later_from_day=24)
    rows[-2]["cancelled"] = True
    made = run(study_from(rows), Options()).tables["validation.connection_transfers"]["made"]
    assert (made.null_count(), made.sum()) == (1, 0)


def test_the_hours_choose_the_arrivals():
    outcome = run(study_from(hub(300, days=5), hours="8-10"), Options())
    assert outcome.tables["results.connection_limits"]["departure_time"].to_list() == ["08:05", "09:05"]


@pytest.mark.parametrize(
    "rows",
    [
        hub(300, days=1),
        [row | {"arrival_delay_s": None, "departure_delay_s": None} for row in hub(300, days=5)],
        [row | {"departure_delay_s": None} for row in hub(300, days=5)],
        [row for row in hub(300, days=5) if row["planned_arrival"]],
        [row for row in hub(300, days=5) if row["planned_departure"]],
    ],
    ids=["one day", "timetable only", "no departure delays", "arrivals only", "departures only"],
)
def test_thin_data_leaves_the_family_on_the_scorecard_with_a_reason(knockon, query, tmp_path, rows):
    assert knockon("ingest", write_calls(tmp_path / "calls.csv", rows)).returncode == 0
    assert knockon("refresh", "--model", "connection").returncode == 0
    verdicts = query("select distinct verdict from validation.scorecard where family = 'connection'")
    assert verdicts == [("too little data",)]
    assert query("from validation.notes where family = 'connection' and kind = 'not possible'")


def test_a_refresh_writes_every_table_under_the_settings(knockon, home, query, tmp_path):
    knockon("ingest", write_calls(tmp_path / "calls.csv", hub(300, days=10)))
    (home.path / "knockon.toml").write_text(
        "[connection]\nlimits_min = [3, 9]\ntransferring = 25\non_board = 50\n"
        '[[connection.count]]\nstation = "nowhere"\ntransferring = 1\non_board = 1\n'
    )
    assert knockon("refresh", "--model", "connection").returncode == 0
    assert query("select distinct transferring, passengers_assumed from results.connection_limits") == [
        (25, False)
    ]
    assert query("select distinct limit_min from results.connection_sweep order by 1") == [
        (0,),
        (3,),
        (5,),
        (9,),
    ]
    assert query("select count(made) from validation.connection_transfers") == [(24,)]
    assert query("select count(observed_delay_s) from validation.connection_departures") == [(24,)]
    assert query("from validation.notes where note like 'connection.count[1] fits no connection%'")
