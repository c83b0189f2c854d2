from datetime import date, timedelta

from knockon._models.records.periods import split


def test_after_years_the_newest_four_weeks_test_and_the_eight_before_them_train():
    days = [date(2023, 1, 1) + timedelta(step) for step in range(1095)]
    assert split(days) == (days[-84:-28], days[-28:])
    weekdays = [day for day in days if day.weekday() < 5]
    assert len(split(weekdays)[1]) == 20
