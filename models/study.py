"""What every model is given: one source's calls, cut into a training and a later test period."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from knockon._models.calls import Rules, as_planned
from knockon._models.knock_on.attribution import KnockOn, attribute
from knockon._models.knock_on.dependencies import Dependencies
from knockon._models.knock_on.prediction.expected import Prediction, predict
from knockon._models.once import computed_once
from knockon._models.railway.passages import Railway
from knockon._models.railway.topology import learn_topology
from knockon._models.stats.delay_laws import DelayLaws, fit_laws


@dataclass(frozen=True)
class Study:
    """A prediction may use `train` and `timetable`. `test` is only for what it is compared with."""

    calls: pl.DataFrame
    """Both periods, all stations and all hours, as `models.calls.prepare` gives them."""
    train_days: Sequence[date]
    test_days: Sequence[date]
    rules: Rules
    hours: tuple[int, int] = (0, 24)
    stations: Sequence[str] = ()
    seed: int = 0

    def __getstate__(self) -> dict[str, Any]:
        """The railway is learnt before the study is sent to Dask, or each worker would learn it again."""
        return vars(self) | {"railway": self.railway}

    @computed_once
    def railway(self) -> Railway:
        """Learnt from training alone: the test period's rows show its diversions and extra trains."""
        return Railway(learn_topology(self.train), self.hours)

    @computed_once
    def knock_on(self) -> KnockOn:
        """Who held up whom in both periods, by what was learnt from training alone."""
        return attribute(self.train, self.calls.slice(self.train.height), self.railway, self.rules)

    @computed_once
    def prediction(self) -> Prediction:
        """The hindrances to expect in the test period, from its timetable and the training period."""
        return predict(self.calls, self.railway, self.knock_on)

    @property
    def dependencies(self) -> Dependencies:
        return self.knock_on.dependencies

    @property
    def in_training(self) -> pl.Expr:
        return pl.col("service_date") <= self.train_days[-1]

    @computed_once
    def train(self) -> pl.DataFrame:
        return self.calls.head((self.calls["service_date"] <= self.train_days[-1]).arg_true().len())

    @property
    def test(self) -> pl.DataFrame:
        """The test period's planned calls as they ran. Its extra trains and stops follow them in `calls`."""
        return self.calls[self.train.height : int(self.calls["in_timetable"].sum())]

    @computed_once
    def timetable(self) -> pl.DataFrame:
        """The test period as planned, row for row with `test`."""
        return as_planned(self.test)

    @computed_once
    def train_laws(self) -> DelayLaws:
        """Arrival delay laws for predictions."""
        return fit_laws(self.train)

    @computed_once
    def laws(self) -> DelayLaws:
        """Arrival delay laws of both periods, as in `params.delays`."""
        return fit_laws(self.calls)

    def rng(self, *purpose: str) -> np.random.Generator:
        """A stream that depends on the seed and its purpose alone, not on what else is computed."""
        return np.random.default_rng([self.seed, *(zlib.crc32(word.encode()) for word in purpose)])
