from datetime import date, timedelta

from knockon._flows.refresh.study import study_days
from knockon._flows.settings.schema import Refresh, Settings
from knockon._models.records.calls import Rules
from knockon._models.records.periods import split
from knockon._warehouse.store import published
from tests.records import MONDAY, call, study_of


def test_after_years_the_newest_four_weeks_test_and_the_eight_before_them_train():
    days = [date(2023, 1, 1) + timedelta(step) for step in range(1095)]
    assert split(days) == (days[-84:-28], days[-28:])
    weekdays = [day for day in days if day.weekday() < 5]
    assert len(split(weekdays)[1]) == 20


def test_weekly_training_days_change_once_a_week_and_the_newest_day_is_always_tested():
    days = [date(2023, 1, 2) + timedelta(step) for step in range(300)]
    for loaded in range(1, 68):
        assert split(days[:loaded], weekly=True) == split(days[:loaded])
    nights = [split(days[:loaded], weekly=True) for loaded in range(68, 300)]
    for loaded, (train, test) in enumerate(nights, 68):
        assert test[0].weekday() == 0 and 14 <= len(test) <= 28 and test[-1] == days[loaded - 1]
        assert train[-1] == test[0] - timedelta(1) and len(train) >= 49
    assert len({tuple(train) for train, _ in nights}) <= len(nights) / 7 + 1


def test_only_a_large_source_has_weekly_periods(home):
    study_of(home, [call(1, "A", 60, 61, day=day) for day in range(71)])
    with published(home) as db:
        for most_calls, first in ((70, 57), (69, 56)):
            _, test = study_days(db, "calls", Refresh(), Settings(rules=Rules(learning_calls=most_calls)))
            assert test[0] == MONDAY + timedelta(first)
