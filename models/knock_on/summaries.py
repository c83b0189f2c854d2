"""What was worked out before and need not be again: what was learnt, and each day's hindrances.

A summary's name holds a digest of all that it depends on, so using one never changes a result.
"""

import hashlib
from collections.abc import Iterable
from datetime import date
from typing import Protocol

import numpy as np
import polars as pl

from knockon._models.calls import Rules
from knockon._models.groups import in_order
from knockon._models.knock_on.attribution import Learnt
from knockon._models.knock_on.confidence import Confidence
from knockon._models.knock_on.dependencies import Dependencies
from knockon._models.knock_on.readiness import OwnLosses, Readiness
from knockon._models.parts import day_sizes
from knockon._models.railway.turns import PastTurns

Frames = dict[str, pl.DataFrame]

LEARNT = "learnt"

_BEARING = [
    *["train_number", "station", "next_station", "line", "direction", "category", "operator", "hour"],
    *["planned_arrival", "planned_departure", "actual_arrival", "actual_departure"],
    *["platform", "held_platform", "passes", "arrives", "departs", "leads", "cancelled"],
]


class Summaries(Protocol):
    def get(self, name: str, /) -> Frames | None: ...

    def __setitem__(self, name: str, frames: Frames, /) -> None: ...


def digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()[:32]


def day_digests(calls: pl.DataFrame) -> dict[date, str]:
    """Of all in each day's calls that bears on its hindrances."""
    mixed = np.zeros(calls.height, np.uint64)
    for name in _BEARING:
        mixed *= 31
        mixed += calls[name].hash().to_numpy()
    sizes = dict(day_sizes(calls))
    days = np.split(mixed[in_order(calls["service_date"])], np.cumsum([*sizes.values()], dtype=int))
    return {day: hashlib.sha256(rows.data).hexdigest() for day, rows in zip(sizes, days, strict=False)}


def packed(learnt: Learnt, made_from: str) -> Frames:
    dependencies, confidence = learnt.dependencies, learnt.confidence
    samples = dependencies.own_losses.samples
    about = {"made_from": made_from, "whole_minutes": dependencies.whole_minutes, "days": learnt.days}
    return {
        "about": pl.DataFrame([about]),
        **{name: getattr(learnt, name) for name in ("run_through", "placebo", "exposures")},
        **{name: getattr(dependencies, name) for name in ("places", "apparent", "tracks", "learnt_turns")},
        **vars(dependencies.past_turns),
        "readiness": dependencies.readiness.slots,
        "own_losses": pl.DataFrame({"class": list(samples), "sample": [*map(pl.Series, samples.values())]}),
        **{f"confidence_{name}": frame for name, frame in vars(confidence).items()},
    }


def unpacked(frames: Frames, rules: Rules) -> tuple[Learnt, str]:
    made_from, whole_minutes, days = frames["about"].row(0)
    dependencies = Dependencies(
        frames["places"],
        frames["apparent"],
        frames["tracks"],
        frames["learnt_turns"],
        Readiness(frames["readiness"]),
        OwnLosses({number: np.array(sample) for number, sample in frames["own_losses"].iter_rows()}),
        whole_minutes,
        PastTurns(frames["made"], frames["termini"]),
        rules,
    )
    confidence = Confidence(*(frames[f"confidence_{name}"] for name in ("classes", "places", "held_shares")))
    control = frames["placebo"], frames["exposures"]
    return Learnt(days, frames["run_through"], dependencies, confidence, *control), made_from
