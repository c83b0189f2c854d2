from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from knockon._models.errors import ModelError
from knockon._models.periods import Period, split
from knockon._models.scoring import compare, scorecard

DAYS = [date(2025, 1, 1) + timedelta(day) for day in range(100)]


def judged(predict, days=20, per_day=500, metric="brier", chances=(0.02, 0.38)):
    rng = np.random.default_rng(1)
    chance = rng.choice(chances, days * per_day)
    cases = pl.DataFrame(
        {
            "service_date": [day for day in DAYS[:days] for _ in range(per_day)],
            "observed": rng.random(len(chance)) < chance,
            "predicted": predict(chance),
            "baseline": float(np.mean(chances)),
        }
    )
    return scorecard(compare(cases, question="q", model="m", metric=metric, baseline="b"), 0).row(
        0, named=True
    )


def test_the_true_chances_are_validated_with_their_known_skill():
    row = judged(lambda chance: chance)
    assert row["verdict"] == "validated"
    assert row["skill_low"] < 0.18**2 / (0.2 * 0.8) < row["skill_high"]


@pytest.mark.parametrize(
    ("predict", "verdict", "reason"),
    [
        (lambda chance: 1.5 * chance, "rejected", "overestimates"),
        (lambda chance: 0.7 * chance, "rejected", "underestimates"),
        (lambda chance: 0 * chance + 0.2, "no better than baseline", "cannot be told"),
        (lambda chance: 0.4 - chance, "no better than baseline", "loses"),
    ],
)
def test_verdicts(predict, verdict, reason):
    row = judged(predict)
    assert (row["verdict"], reason in row["reason"]) == (verdict, True)


@pytest.mark.parametrize("sample", [{"days": 1}, {"per_day": 1}, {"chances": (0.0001, 0.0002)}])
def test_too_little_data(sample):
    assert judged(lambda chance: chance, **sample)["verdict"] == "too little data"


def test_intervals_resample_days_not_trains():
    """Ten days of a thousand identical cases are ten observations."""
    cases = pl.DataFrame({"service_date": DAYS[:10] * 1000, "observed": list(range(10)) * 1000})
    days = compare(
        cases.with_columns(predicted=0, baseline=1), question="q", model="m", metric="mae", baseline="b"
    )
    row = scorecard(days, 0).row(0, named=True)
    assert row["value"] == 4.5
    assert row["value_high"] - row["value_low"] == pytest.approx(
        2 * 1.96 * np.std(range(10)) / 10**0.5, rel=0.1
    )


def test_a_missing_prediction_is_not_skipped():
    cases = pl.DataFrame({"service_date": DAYS[:2], "observed": 1, "predicted": [1, None], "baseline": 1})
    with pytest.raises(ValueError, match="no finite prediction"):
        compare(cases, question="q", model="m", metric="mse", baseline="b")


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
