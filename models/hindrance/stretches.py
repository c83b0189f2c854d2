"""The knock-on over a stretch of a train's run, against which junction and corridor models are scored."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.hindrance.attribute.chains import knock_on_s
from knockon._models.hindrance.predict.expected import PredictedStudy
from knockon._models.outcome import Outcome
from knockon._models.railway.ways import Hop
from knockon._models.scoring.scorer import compare, unscored
from knockon._models.stats.groups import Rows

# The kinds in which trains compete for track. The queueing models have no turns or connections.
FOR_TRACK = ["platform", "headway", "crossing"]
SUPPLEMENT = "mostly timetable supplement"
"""The caveat for questions that measure waiting as actual minus free running time."""


@dataclass(frozen=True)
class Question:
    """A scorecard question about the minutes that a train loses over a stretch."""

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


@dataclass(frozen=True)
class KnockOnForTrack:
    """Cumulative attributed and predicted seconds of the `FOR_TRACK` kinds, in the order of the events.

    The total over a stretch is then the difference between two entries.
    """

    first_event: Rows
    held_at: NDArray[np.integer]
    held_s: NDArray[np.float64]
    first_expected: int
    expected_s: NDArray[np.float64]

    @classmethod
    def of(cls, study: PredictedStudy) -> Self:
        found, prediction = study.knock_on, study.prediction
        held = found.hindrances.filter(pl.col("kind").is_in(FOR_TRACK))
        held_s, expected_s = (
            np.append(0, frame.to_series().to_numpy().cumsum(dtype=float))
            for frame in (held.select(knock_on_s), prediction.seconds.select(pl.sum_horizontal(FOR_TRACK)))
        )
        return cls(found.first_event, held["shown_at"].to_numpy(), held_s, prediction.first_event, expected_s)

    def over(self, stretches: pl.DataFrame) -> pl.DataFrame:
        """Adds `knock_on_min`, and for the test period the timetable model's `expected_knock_on_min`.

        A stretch runs from an event of its `first_call` to one of its `last_call`, both included. Each is the
        call's arrival, or else its departure if the stretch `starts_leaving` or `ends_leaving`.
        """
        first, last = (
            self.first_event[stretches[call].to_numpy()] + stretches[is_departure].to_numpy()
            for call, is_departure in (("first_call", "starts_leaving"), ("last_call", "ends_leaving"))
        )
        held_s = [self.held_s[np.searchsorted(self.held_at, end)] for end in (first, last + 1)]
        expected_s = [
            self.expected_s.take(end - self.first_expected, mode="clip") for end in (first, last + 1)
        ]
        return stretches.with_columns(
            knock_on_min=(held_s[1] - held_s[0]) / 60,
            expected_knock_on_min=(expected_s[1] - expected_s[0]) / 60,
        )


def single_track(study: PredictedStudy) -> set[Hop]:
    return set(study.dependencies.single_track.rows())


def has_single_track(
    single: set[Hop], sections: Iterable[Hop], outcome: Outcome, what: str, station: str | None = None
) -> bool:
    """Whether training shows one of the sections to be single track. If so, a note says what that means."""
    if found := [" - ".join(section) for section in sections if section in single]:
        text = f"The double-track model does not apply to {what}, which is not scored: single track on "
        outcome.note("not possible", text + ", ".join(found) + ".", station)
    return bool(found)
