"""What every model is given: one source's calls, cut into a training and a later test period."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import reduce

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.calls import Rules, as_planned
from knockon._models.knock_on.attribution import Learnt, learn
from knockon._models.knock_on.daily import KnockOn, PeriodCalls, joined
from knockon._models.knock_on.dependencies import Dependencies
from knockon._models.knock_on.prediction.expected import Prediction, predict
from knockon._models.knock_on.summaries import LEARNT, packed, unpacked
from knockon._models.once import computed_once
from knockon._models.parts import DayPart, Spread, by_stations, day_sizes, in_threads, one_by_one
from knockon._models.periods import newest_weeks
from knockon._models.railway.passages import Railway
from knockon._models.railway.topology import learn_topology
from knockon._models.stats.delay_laws import DelayLaws, fit_laws
from knockon._models.summaries import Frames, Summaries, day_digests, digest


@dataclass(frozen=True)
class Study:
    """A prediction may use `train` and `timetable`. `test` is only for what it is compared with."""

    calls: pl.DataFrame
    """Both periods, all stations and all hours, as `models.preparation.prepare` gives them."""
    train_days: Sequence[date]
    test_days: Sequence[date]
    rules: Rules
    hours: tuple[int, int] = (0, 24)
    stations: Sequence[str] = ()
    seed: int = 0
    spread: Spread = in_threads
    """Runs the jobs on its parts."""
    summaries: Summaries = field(default_factory=dict[str, Frames])
    learnt_before: tuple[Learnt, str] | None = None
    """To be used in place of learning from the training days."""

    @computed_once
    def learning(self) -> pl.DataFrame:
        """The training days from which the railway and its dependencies are learnt: all, unless too many."""
        days = newest_weeks(day_sizes(self.train), self.rules.learning_calls) or self.train_days
        dates = self.train["service_date"]
        return self.train[int((dates < days[0]).sum()) : int((dates <= days[-1]).sum())]

    @computed_once
    def railway(self) -> Railway:
        """Learnt from training alone: the test period's rows show its diversions and extra trains."""
        return Railway(learn_topology(self.learning), self.hours)

    @computed_once
    def _digests(self) -> dict[date, str]:
        return day_digests(self.calls)

    def digest_until(self, last: date) -> str:
        """Of all that a prediction for the days up to this one may rest on, apart from its own options."""
        days = [each for day, each in self._digests.items() if day <= last + timedelta(1)]
        return digest(
            [self.rules, self.hours, list(self.stations), self.seed, self.train_days[-1], last, *days]
        )

    @computed_once
    def _learnt(self) -> tuple[Learnt, str]:
        """With a digest of the calls and rules that it was made from."""
        if self.learnt_before:
            return self.learnt_before
        period = PeriodCalls(self.learning, self._digests)
        made_from = digest([self.rules, *period.digests.values()])
        if (kept := self.summaries.get(LEARNT)) and kept["about"]["made_from"][0] == made_from:
            return unpacked(kept, self.rules)
        learnt, found = learn(self.learning, self.railway.topology.run_through, self.rules)
        self.summaries[LEARNT] = packed(learnt, made_from)
        whole = DayPart(learnt.days, self.learning, np.arange(self.learning.height))
        for name, summary in period.summaries(whole, found, made_from):
            self.summaries[name] = summary._asdict()
        return learnt, made_from

    @property
    def learnt(self) -> Learnt:
        return self._learnt[0]

    @property
    def dependencies(self) -> Dependencies:
        return self.learnt.dependencies

    @computed_once
    def knock_on(self) -> KnockOn:
        """Who held up whom. The periods are kept apart, so that no test day shows in training."""
        periods = (
            PeriodCalls(calls, self._digests)
            for calls in (self.train, self.calls.slice(self.train.height))
            if calls.height
        )
        found = (period.attributed(*self._learnt, self.summaries, self.spread) for period in periods)
        return KnockOn.of(self.calls, reduce(joined, found))

    @computed_once
    def prediction(self) -> Prediction:
        """The hindrances to expect in the test period, from its timetable and the training period."""
        return predict(
            self.calls, self.train, self.learnt, self.knock_on, self.spread, self.summaries, self.digest_until
        )

    @property
    def in_training(self) -> pl.Expr:
        return pl.col("service_date") <= self.train_days[-1]

    @computed_once
    def train(self) -> pl.DataFrame:
        return self.calls.head(int((self.calls["service_date"] <= self.train_days[-1]).sum()))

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

    def with_calls(self, calls: pl.DataFrame, spread: Spread = one_by_one) -> "Study":
        """A study of other calls or some of these, which can be sent to another machine."""
        return replace(self, calls=calls, spread=spread, summaries={}, learnt_before=None)

    def by_stations(self) -> Iterator[tuple[NDArray[np.uint32], "Study"]]:
        """A few stations at a time, with the positions of their calls. Runs are not whole in these."""
        return ((rows, self.with_calls(calls)) for rows, calls in by_stations(self.calls))

    def rng(self, *purpose: str) -> np.random.Generator:
        """A stream that depends on the seed and its purpose alone, not on what else is computed."""
        return np.random.default_rng([self.seed, *(zlib.crc32(word.encode()) for word in purpose)])
