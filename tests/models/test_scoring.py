from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy.stats import binom

from knockon._models.errors import ModelError
from knockon._models.records.periods import Period, split
from knockon._models.scoring.history import History
from knockon._models.scoring.scorer import SKEW_ALLOWANCE, compare, scorecard, unjudged_notes
from knockon._models.scoring.verdicts import FEWEST_DAYS
from knockon._models.stats.intervals import ratio_of_days

DAYS = [date(2025, 1, 1) + timedelta(day) for day in range(100)]


def judged(predict, days=20, per_day=500, metric="brier", chances=(0.02, 0.38), history=None):
    rng = np.random.default_rng(1)
    chance = rng.choice(chances, days * per_day)
    cases = pl.DataFrame(
        {
            "service_date": [day for day in DAYS[:days] for _ in range(per_day)],
            "observed": rng.random(len(chance)) < chance,
            "predicted": predict(chance),
            "baseline": float(np.mean(chances)),
            "history": history(chance) if history else float(np.mean(chances)),
        }
    )
    return score(cases, metric)


def score(cases, metric="brier", **rules):
    days = compare(cases, question="q", model="m", metric=metric, baseline="b")
    return scorecard(days, **rules).row(0, named=True)


def test_the_true_chances_are_validated_with_their_known_skill():
    row = judged(lambda chance: chance)
    assert row["verdict"] == "validated"
    assert row["skill_low"] < 0.18**2 / (0.2 * 0.8) < row["skill_high"]


@pytest.mark.parametrize(
    ("predict", "verdict", "reason"),
    [
        (lambda chance: 1.5 * chance, "rejected", "overestimates"),
        (lambda chance: 0.7 * chance, "rejected", "underestimates"),
        (lambda chance: 0 * chance + 0.2001, "no better than baseline", "cannot be told"),
        (lambda chance: 0.4 - chance, "no better than baseline", "loses"),
    ],
)
def test_verdicts(predict, verdict, reason):
    row = judged(predict)
    assert (row["verdict"], reason in row["reason"]) == (verdict, True)


@pytest.mark.parametrize("sample", [{"days": 1}, {"days": 2}, {"per_day": 1}, {"chances": (0.0001, 0.0002)}])
def test_too_little_data(sample):
    assert judged(lambda chance: chance, **sample)["verdict"] == "too little data"


@pytest.mark.parametrize(
    ("history", "reason"),
    [
        (lambda chance: chance, "predicts the same as history"),
        (lambda chance: 0.2 + 0.85 * (chance - 0.2), "beats history by under 1%"),
    ],
)
def test_beating_the_old_baseline_is_not_enough(history, reason):
    row = judged(lambda chance: chance, per_day=5000, history=history)
    assert row["skill_low"] > 0.1
    assert (row["verdict"], row["reason"]) == ("no better than baseline", reason)


def test_only_an_estimate_is_validated_without_history():
    cases = pl.DataFrame({"service_date": DAYS[:20] * 2, "observed": 1, "predicted": 1.1, "baseline": 2})
    assert score(cases, "mse")["reason"] == "was not compared with history"
    assert score(cases, "mse", needs_history=False)["verdict"] == "validated"


def test_made_and_missed_get_the_same_verdict():
    made = np.arange(1000) >= 90
    cases = pl.DataFrame({"service_date": DAYS[:20] * 50, "observed": made, "predicted": 0.6 + 0.4 * made})
    cases = cases.with_columns(baseline=0.91, history=0.91)
    as_made, as_missed = (
        score(cases),
        score(cases.with_columns(pl.exclude("service_date").cast(float) * -1 + 1)),
    )
    assert as_made["ratio"] == pytest.approx(0.964 / 0.91)
    assert as_made["judged_ratio"] == pytest.approx(as_missed["judged_ratio"]) == pytest.approx(0.4)
    assert as_made["verdict"] == as_missed["verdict"] == "rejected"


@pytest.mark.parametrize("days", [2, 3, 6, 12, 40])
@pytest.mark.parametrize("skewed", [False, True])
@pytest.mark.parametrize("unequal", [False, True])
def test_a_model_as_good_as_its_baseline_is_validated_in_at_most_one_trial_of_forty(days, skewed, unequal):
    """A skewed model wins a little on most days and loses much on a few. Unequal days differ twentyfold."""
    rng, trials = np.random.default_rng(days), 1000
    loss = rng.exponential(size=(trials, days)) - 1 if skewed else rng.normal(size=(trials, days))
    sizes = rng.choice([50, 400, 1000], (trials, days)) if unequal else np.full((trials, days), 500)
    passed = 0
    for n, value in zip(sizes, 1 + 0.2 * loss, strict=True):
        *_, high = ratio_of_days(n * value, n, SKEW_ALLOWANCE)
        passed += days >= FEWEST_DAYS and high < 1
    assert passed <= binom.ppf(0.99, trials, 0.025)


def test_a_few_undecided_days_are_too_little_data_and_a_clear_win_is_not():
    assert judged(lambda chance: 0 * chance + 0.201, days=4)["verdict"] == "too little data"
    assert judged(lambda chance: chance, days=4, per_day=5000)["verdict"] == "validated"


def test_one_day_that_outweighs_the_others_is_too_little_data():
    cases = pl.DataFrame({"service_date": DAYS[:8] * 5, "observed": ([1] * 7 + [30]) * 5, "predicted": 4.6})
    row = score(cases.with_columns(baseline=4, history=4), "mse")
    assert (row["verdict"], row["skill_low"]) == ("too little data", None)


def test_the_best_model_has_the_best_verdict_and_then_the_most_skill():
    cases = pl.DataFrame(
        {"service_date": DAYS[:20] * 2, "observed": [0, 2] * 20, "baseline": 1, "history": 1}
    )
    observed = pl.col("observed")
    models = {"biased": observed + 0.3, "fair": 0.5 + observed / 2, "poor": 0.9 + observed / 10}
    days = pl.concat(
        compare(cases.with_columns(predicted=guess), question="q", model=model, metric="mse", baseline="b")
        for model, guess in models.items()
    )
    assert scorecard(days).filter("is_best")["model"].to_list() == ["fair"]


def test_history_falls_back_from_the_train_to_its_line_the_place_and_everyone():
    columns = ["station", "line", "train_number", "late"]
    past = [("A", "1", "11", 1), ("A", "1", "13", 0), ("A", "2", "21", 0), ("B", "1", "11", 0)]
    cases = [("A", "1", "11", None), ("A", "1", "15", None), ("A", "3", "31", None), ("C", "1", "11", None)]
    past, cases = (
        pl.DataFrame(rows, columns, orient="row").with_columns(direction=pl.lit("up"))
        for rows in (past + cases[:1], cases)
    )
    place = (1 + 1 / 4) / 4
    line = (1 + place) / 3
    assert History(past, cases).of("late", prior=1).to_list() == [(1 + line) / 2, line, place, 1 / 4]


def test_intervals_count_days_not_trains():
    """Ten days of a thousand identical cases are ten observations."""
    cases = pl.DataFrame({"service_date": DAYS[:10] * 1000, "observed": list(range(10)) * 1000})
    days = compare(
        cases.with_columns(predicted=0, baseline=1), question="q", model="m", metric="mae", baseline="b"
    )
    row = scorecard(days).row(0, named=True)
    assert row["value"] == 4.5
    assert row["value_high"] - row["value_low"] == pytest.approx(
        2 * 2.262 * np.std(range(10), ddof=1) / 10**0.5, rel=0.001
    )


@pytest.mark.parametrize("missing", [None, float("nan"), float("inf")])
def test_a_case_without_a_prediction_is_left_out_and_counted(missing):
    cases = pl.DataFrame(
        {"service_date": [DAYS[0], DAYS[0], DAYS[1]], "observed": 1, "predicted": [3.0, missing, missing]}
    )
    days = compare(cases.with_columns(baseline=1), question="q", model="m", metric="mse", baseline="b")
    assert days.select("n", "value").rows() == [(1, 4), (0, None)]
    [note] = unjudged_notes([days])
    assert "2 of 3 cases of q are not scored" in note.note
    assert scorecard(days).select("n", "value").rows() == [(1, 4)]


def test_the_newest_fifth_tests_and_eight_weeks_before_it_train():
    assert split(DAYS) == (DAYS[24:80], DAYS[80:])
    assert split(DAYS[:1]) == (DAYS[:1], [])


def test_one_given_period_settles_the_other():
    assert split(DAYS, train=Period(DAYS[0], DAYS[89])) == (DAYS[:90], DAYS[90:])
    assert split(DAYS, test=Period(DAYS[10], DAYS[19])) == (DAYS[:10], DAYS[10:20])


@pytest.mark.parametrize(
    ("train", "test", "message"),
    [
        ("2025-01-01..2025-02-01", "2025-02-01..2025-03-01", "must begin after"),
        ("2024-01-01..2024-02-01", "2025-02-01", "no calls in the training period"),
        ("2025-02-01..2025-01-01", "2025-03-01", "ends before it begins"),
        ("January", "2025-03-01", "is no period"),
    ],
)
def test_bad_periods(train, test, message):
    with pytest.raises(ModelError, match=message):
        split(DAYS, Period.parse(train), Period.parse(test))
