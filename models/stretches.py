"""The knock-on over a stretch of a train's run: the reality for junction and corridor models."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.outcome import Outcome
from knockon._models.railway.ways import Hop
from knockon._models.scoring import compare, unscored
from knockon._models.study import Study

# A late turn and a wait for a connection are no contest for track, and no queueing model has them.
FOR_TRACK = ["platform", "headway", "crossing"]
SUPPLEMENT = "mostly timetable supplement"
"""The caveat of the questions that take actual minus free running time for waiting."""


@dataclass(frozen=True)
class Question:
    """How many minutes a train loses over a stretch."""

    text: str
    models: Mapping[str, str]
    """The column of each model's prediction."""
    caveat: str | None = None

    def scores(self, cases: pl.DataFrame) -> list[pl.DataFrame]:
        shared = "service_date", "observed", "baseline", "history"
        return [
            compare(cases.select(*shared, predicted=column), caveat=self.caveat, **self._labels(model))
            for model, column in self.models.items()
        ]

    def unscored(self) -> list[pl.DataFrame]:
        return [unscored(**self._labels(model)) for model in self.models]

    def _labels(self, model: str) -> dict[str, str]:
        return {"question": self.text, "model": model, "metric": "mse", "baseline": "training mean"}


def event_number(call: pl.Expr, is_departure: pl.Expr | bool) -> pl.Expr:
    """Numbers the arrivals and departures of `study.calls` in running order."""
    return 2 * call.cast(pl.Int64) + is_departure


def with_knock_on(stretches: pl.DataFrame, study: Study) -> pl.DataFrame:
    """Adds `knock_on_min`, and for the test period the timetable model's `expected_knock_on_min`.

    A stretch has its `first_event` and its `last_event`, both included.
    """
    held = study.knock_on.hindrances.filter(pl.col("kind").is_in(FOR_TRACK))
    expected = study.prediction.expected_s(FOR_TRACK)
    return stretches.with_columns(
        knock_on_min=_minutes_within(stretches, held, pl.col("delay_s") * pl.col("confidence")),
        expected_knock_on_min=_minutes_within(stretches, expected, pl.col("expected_s")),
    )


def _minutes_within(stretches: pl.DataFrame, losses: pl.DataFrame, seconds: pl.Expr) -> NDArray[np.float64]:
    event = event_number(pl.col("call"), pl.col("is_departure"))
    losses = losses.select(event=event, seconds=seconds).filter(pl.col("seconds") > 0)
    events, lost_s = (column.to_numpy() for column in losses.sort("event", "seconds"))
    before = np.append(0, lost_s.cumsum(dtype=float))
    first = np.searchsorted(events, stretches["first_event"].to_numpy())
    beyond = np.searchsorted(events, stretches["last_event"].to_numpy(), side="right")
    return np.asarray((before[beyond] - before[first]) / 60)


def has_single_track(
    study: Study, sections: Iterable[Hop], outcome: Outcome, what: str, station: str | None = None
) -> bool:
    """Whether training shows one of the sections to be single track. If so, a note says what that means."""
    single = set(study.dependencies.single_track.select("station", "neighbour").rows())
    if found := [" - ".join(section) for section in sections if section in single]:
        text = f"The double-track model does not apply to {what}, which is not scored: single track on "
        outcome.note("not possible", text + ", ".join(found) + ".", station)
    return bool(found)
