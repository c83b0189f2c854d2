"""The test period simulated from its timetable alone, against what happened."""

from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl

from knockon._models.calls import LINE, time_of_day_s
from knockon._models.groups import key_of
from knockon._models.piles import put_away, stacked, taken
from knockon._models.scoring import compare, unscored
from knockon._models.stats.history import History
from knockon._models.study import Study
from knockon._models.summaries import Frames, digest, kept
from knockon._models.whatif.changes.editing import without_records
from knockon._models.whatif.comparison import PUNCTUAL_S
from knockon._models.whatif.records.borrowing import HOW
from knockon._models.whatif.replay import Replay

# The replications together simulate at most this many calls, but each day at least once.
MOST_CALLS = 1_500_000
# Whole days of about this many calls are simulated together.
SIMULATED_AT_ONCE = 200_000

_LABELS = {"model": "replay", "baseline": "mean of all arrivals"}
_DELAY_S = pl.col("arrival_delay_s").clip(0)
_QUESTIONS = {"late_s": ("mean arrival delay (s)", "mse"), "punctual": ("arrival within 3 min", "brier")}
_OUTCOMES = {"late_s": _DELAY_S.cast(pl.Float64), "punctual": (_DELAY_S < PUNCTUAL_S).cast(pl.Float64)}


def not_scored() -> list[pl.DataFrame]:
    return [unscored(question=question, metric=metric, **_LABELS) for question, metric in _QUESTIONS.values()]


def validate(
    study: Study, training: Replay, replications: int
) -> tuple[list[pl.DataFrame], dict[str, float]]:
    """The daily scores, and the share of the calls that borrowed in each way."""
    simulated = _simulated(study, training, min(replications, max(1, MOST_CALLS // study.timetable.height)))

    def arrivals(calls: pl.DataFrame) -> pl.DataFrame:
        row = (calls["analysed"] & calls["arrives"] & calls["arrival_delay_s"].is_not_null()).arg_true()
        found = taken(calls.select("service_date", *LINE, "train_number", "arrival_delay_s"), row)
        return found.hstack(put_away(found.select(row=row, **_OUTCOMES)))

    past, cases = arrivals(study.train), arrivals(study.test)
    if past.is_empty():
        return not_scored(), {}
    history = History(past, cases)
    scores = [
        compare(
            cases.select(
                "service_date",
                history.of(name),
                observed=name,
                predicted=simulated[name].gather(cases["row"]),
                baseline=past[name].mean(),
            ),
            question=question,
            metric=metric,
            **_LABELS,
        )
        for name, (question, metric) in _QUESTIONS.items()
    ]
    return scores, {how: int((simulated["how"] == how).sum()) / simulated.height for how in HOW}


def _simulated(study: Study, training: Replay, replications: int) -> pl.DataFrame:
    """Row for row with the timetable. The days on which a train has the same plan are replications too."""
    timetable, parts = without_records(study.timetable), []
    block = pl.col("block").min().over("service_date") // SIMULATED_AT_ONCE
    sizes = timetable.with_row_index("block").select(block.unique_counts()).to_series()
    for number, (start, end) in enumerate(pairwise([0, *sizes.cum_sum()])):
        # A stream for each block, so that its draws are the same whether or not the earlier ones were kept.
        rng = study.rng("whatif", "scorecard", *["later"] * number)
        made_from = [study.digest_until(timetable["service_date"][end - 1]), training.plan.calls.height]
        name = f"replay.{digest([*made_from, start, replications])}"
        parts.append(
            kept(study.summaries, name, partial(_drawn, training, timetable[start:end], replications, rng))
        )
    slot = timetable.select(slot=key_of("station", "train_number", time_of_day_s))
    simulated = stacked(part["means"] for part in parts).hstack(slot)
    return simulated.select("how", pl.col(list(_OUTCOMES)).mean().over("slot"))


def _drawn(training: Replay, timetable: pl.DataFrame, replications: int, rng: np.random.Generator) -> Frames:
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
    return {"means": drawn[0].select("how", **means)}
