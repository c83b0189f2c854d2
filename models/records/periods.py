"""Which days train a model and which test it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby

from knockon._models.errors import ModelError

LONGEST_TRAINING = timedelta(weeks=8)
LONGEST_TEST = timedelta(weeks=4)  # With a longer test period, the training days are out of date.


@dataclass(frozen=True)
class Period:
    first: date
    last: date

    @classmethod
    def parse(cls, text: str) -> "Period":
        first, dots, last = text.partition("..")
        try:
            period = cls(
                date.fromisoformat(first.strip()), date.fromisoformat((last if dots else first).strip())
            )
        except ValueError:
            raise ModelError(f"{text!r} is no period; write it as 2025-10-01..2025-10-31") from None
        if period.last < period.first:
            raise ModelError(f"the period {text} ends before it begins")
        return period

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last

    def __str__(self) -> str:
        return f"{self.first}..{self.last}"


def split(
    days: Sequence[date], train: Period | None = None, test: Period | None = None
) -> tuple[list[date], list[date]]:
    """The training days and the later test days among the sorted days that have data.

    By default the newest fifth is for testing, up to four weeks of it, and up to eight weeks before it for
    training.
    """
    if train and test and test.first <= train.last:
        raise ModelError(f"the test period {test} must begin after the training period {train} has ended")
    for name, period in (("training", train), ("test", test)):
        if period and not any(day in period for day in days):
            raise ModelError(
                f"no calls in the {name} period {period}; there are calls for {days[0]}..{days[-1]}"
            )

    if test:
        test_days = [day for day in days if day in test]
    elif train:
        test_days = [day for day in days if day > train.last]
    else:
        newest = days[-max(1, round(len(days) / 5)) :] if len(days) > 1 else []
        test_days = [day for day in newest if days[-1] - day < LONGEST_TEST]
    if train:
        return [day for day in days if day in train], test_days
    earlier = [day for day in days if not test_days or day < test_days[0]]
    if not earlier:
        raise ModelError(f"there are no calls before the test period {test} to train on")
    return [day for day in earlier if earlier[-1] - day < LONGEST_TRAINING], test_days


def newest_weeks(sizes: Sequence[tuple[date, int]], most_calls: int) -> list[date]:
    """Choose the days of learning, given each training day's number of calls.

    All days are chosen if they have at most `most_calls` together, or are fewer than 14. Otherwise the newest
    weeks that fit are chosen, with at least seven days. The weeks end on a Sunday, so that every nightly
    refresh chooses the same days until another week is complete.
    """
    if sum(size for _, size in sizes) <= most_calls or len(sizes) < 14:
        return [day for day, _ in sizes]
    after = sizes[-1][0] + timedelta(1)
    finished = [(day, size) for day, size in sizes if day < after - timedelta(after.weekday())]
    chosen: list[tuple[date, int]] = []
    for _, week in groupby(reversed(finished), lambda each: each[0].isocalendar()[:2]):
        more = [*chosen, *week]
        if len(chosen) >= 7 and sum(size for _, size in more) > most_calls:
            break
        chosen = more
    return sorted(day for day, _ in chosen)
