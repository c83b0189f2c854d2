"""Scoring the replay: the test period is simulated from its timetable alone and compared with the records."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl

from knockon._models.hindrance.attribute.knock_on import BlamedStudy
from knockon._models.records.calls import LINE, PUNCTUAL_S, time_of_day_s
from knockon._models.scoring.history import History
from knockon._models.scoring.scorer import compare, unscored
from knockon._models.whatif.changes.editing import without_records
from knockon._models.whatif.replay.borrowing import HOW
from knockon._models.whatif.replay.replay import Replay

# The replications together simulate at most this many calls, but each day at least once.
MOST_CALLS = 1_500_000
# Whole days of about this many calls are simulated together.
SIMULATED_AT_ONCE = 200_000

_LABELS = {"model": "replay", "baseline": "mean of all arrivals"}
_SLOT = ["station", "train_number", "clock_s"]
_DELAY_S = pl.col("arrival_delay_s").clip(0)
_QUESTIONS = {"late_s": ("mean arrival delay (s)", "mse"), "punctual": ("arrival within 3 min", "brier")}
_OUTCOMES = {"late_s": _DELAY_S.cast(pl.Float64), "punctual": (_DELAY_S < PUNCTUAL_S).cast(pl.Float64)}
_SIMULATED = pl.Schema(
    dict.fromkeys(_SLOT[:2], pl.Categorical())
    | {"clock_s": pl.Int64(), "how": pl.Enum(HOW), "late_s": pl.Float64(), "punctual": pl.Float64()}
)


def not_scored() -> list[pl.DataFrame]:
    return [unscored(question=question, metric=metric, **_LABELS) for question, metric in _QUESTIONS.values()]


@dataclass(frozen=True)
class Simulated:
    """The test days' timetable, run with losses that are borrowed from the training days."""

    calls: pl.DataFrame
    """Each call's `_SLOT`, `how` it borrowed, and its mean outcomes over the replications."""
    replications: int
    last_day: date

    @classmethod
    def of(cls, study: BlamedStudy, training: Replay, replications: int) -> "Simulated":
        timetable = without_records(study.timetable)
        replications = min(replications, max(1, MOST_CALLS // max(1, timetable.height)))
        calls = _in_blocks(timetable, training, replications, partial(study.rng, "whatif", "scorecard"))
        return cls(calls, replications, study.test_days[-1])

    def with_later_days(self, study: BlamedStudy, training: Replay) -> "Simulated":
        timetable = without_records(study.timetable).filter(pl.col("service_date") > self.last_day)
        later = _in_blocks(timetable, training, self.replications, partial(study.rng, "whatif", "new days"))
        return Simulated(pl.concat([self.calls, later]), self.replications, study.test_days[-1])


def validate(study: BlamedStudy, simulated: Simulated) -> tuple[list[pl.DataFrame], dict[str, float]]:
    """The daily scores, and the share of the calls that borrowed in each way.

    The days on which a train has the same plan count as further replications of it.
    """

    def arrivals(calls: pl.DataFrame) -> pl.DataFrame:
        is_case = calls["analysed"] & calls["arrives"] & calls["arrival_delay_s"].is_not_null()
        found = calls.select("service_date", *LINE, "train_number", clock_s=time_of_day_s, **_OUTCOMES)
        return found.filter(is_case)

    past, cases = arrivals(study.train), arrivals(study.test)
    if past.is_empty() or cases.is_empty():
        return not_scored(), {}
    history = History(past, cases)
    means = simulated.calls.group_by(_SLOT).agg(pl.col(list(_OUTCOMES)).mean())
    predicted = cases.select(_SLOT).join(means, on=_SLOT, how="left", maintain_order="left", nulls_equal=True)
    scores = [
        compare(
            cases.select(
                "service_date",
                history.of(name),
                observed=name,
                predicted=predicted[name],
                baseline=past[name].mean(),
            ),
            question=question,
            metric=metric,
            **_LABELS,
        )
        for name, (question, metric) in _QUESTIONS.items()
    ]
    return scores, {how: int((simulated.calls["how"] == how).sum()) / simulated.calls.height for how in HOW}


def _in_blocks(
    timetable: pl.DataFrame, training: Replay, replications: int, rng: Callable[..., np.random.Generator]
) -> pl.DataFrame:
    """Simulate the timetable in blocks of whole days, each block with its own random stream."""
    block = pl.col("block").min().over("service_date") // SIMULATED_AT_ONCE
    sizes = timetable.with_row_index("block").select(block.unique_counts()).to_series()
    blocks = [
        _drawn(training, timetable[start:end], replications, rng(*["later"] * number))
        for number, (start, end) in enumerate(pairwise([0, *sizes.cum_sum()]))
    ]
    return pl.concat(blocks) if blocks else pl.DataFrame(schema=_SIMULATED)


def _drawn(
    training: Replay, timetable: pl.DataFrame, replications: int, rng: np.random.Generator
) -> pl.DataFrame:
    plan = training.planned(timetable)
    results = (training.run(plan, rng) for _ in range(replications))
    drawn = [
        pl.DataFrame({"arrival_delay_s": result.delay_s[plan.arrival_of], "how": result.how})
        .fill_nan(None)  # A train has no arrival on the days on which it starts here.
        .select("how", **_OUTCOMES)
        for result in results
    ]
    means = {
        name: pl.mean_horizontal(draw[name].alias(str(n)) for n, draw in enumerate(drawn))
        for name in _OUTCOMES
    }
    return timetable.select(*_SLOT[:2], clock_s=time_of_day_s).hstack(drawn[0].select("how", **means))
