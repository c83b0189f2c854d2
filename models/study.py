"""What every model is given: one source's calls, cut into a training and a later test period."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from knockon._models.delays.laws import DelayLaws
from knockon._models.railway.passages import Railway
from knockon._models.railway.topology import learn_topology
from knockon._models.records.batches import day_sizes
from knockon._models.records.calls import TRANSFER_MIN, Rules, as_planned
from knockon._models.records.periods import newest_weeks


@dataclass(frozen=True)
class Study:
    """A prediction may use `train` and `timetable`. `test` is only for what it is compared with.

    Later stages hand on a subclass that holds their results too.
    """

    calls: pl.DataFrame
    """Both periods, all stations and all hours, as `models.records.calls` describes them."""
    train_days: Sequence[date]
    test_days: Sequence[date]
    rules: Rules
    railway: Railway
    """Learnt from training alone, because the test period's rows show its diversions and extra trains."""
    hours: tuple[int, int] = (0, 24)
    stations: Sequence[str] = ()
    seed: int = 0
    transfer_min: tuple[float, float] = TRANSFER_MIN
    """The least and the most planned time between the two trains of a connection."""

    @staticmethod
    def of(
        calls: pl.DataFrame,
        train_days: Sequence[date],
        test_days: Sequence[date],
        rules: Rules,
        hours: tuple[int, int] = (0, 24),
        **others: Any,
    ) -> "Study":
        """Learns the railway. `others` are further fields."""
        railway = Railway(learn_topology(_learning(calls, train_days, rules)), hours)
        return Study(calls, train_days, test_days, rules, railway, hours, **others)

    @property
    def in_training(self) -> pl.Expr:
        return pl.col("service_date") <= self.train_days[-1]

    @property
    def train(self) -> pl.DataFrame:
        return self.calls.head(int((self.calls["service_date"] <= self.train_days[-1]).sum()))

    @property
    def learning(self) -> pl.DataFrame:
        """The training days from which the railway and its dependencies are learnt: all, unless too many."""
        return _learning(self.calls, self.train_days, self.rules)

    @property
    def test(self) -> pl.DataFrame:
        """The test period's planned calls as they ran. Its extra trains and stops follow them in `calls`."""
        return self.calls[self.train.height : int(self.calls["in_timetable"].sum())]

    @property
    def timetable(self) -> pl.DataFrame:
        """The test period as planned, row for row with `test`."""
        return as_planned(self.test)

    @property
    def eve_of_test(self) -> int:
        """The position of the last training day's first call. Its trains can meet the test period's."""
        return int((self.calls["service_date"] < self.train_days[-1]).sum())

    def rng(self, *purpose: str) -> np.random.Generator:
        """A stream that depends on the seed and its purpose alone, not on what else is computed."""
        return np.random.default_rng([self.seed, *(zlib.crc32(word.encode()) for word in purpose)])


@dataclass(frozen=True, kw_only=True)
class StudyWithLaws(Study):
    """A study with its laws of arrival delay."""

    laws: DelayLaws
    """Of both periods, as in `params.delays`."""
    train_laws: DelayLaws
    """Of the training period, for predictions."""


def _learning(calls: pl.DataFrame, train_days: Sequence[date], rules: Rules) -> pl.DataFrame:
    dates = calls["service_date"]
    train = calls.head(int((dates <= train_days[-1]).sum()))
    days = newest_weeks(day_sizes(train), rules.learning_calls) or train_days
    return train[int((dates < days[0]).sum()) : int((dates <= days[-1]).sum())]
