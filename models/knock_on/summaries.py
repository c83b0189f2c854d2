"""What was learnt, as the frames of a summary."""

import numpy as np
import polars as pl

from knockon._models.calls import Rules
from knockon._models.knock_on.attribution import Learnt
from knockon._models.knock_on.confidence import Confidence
from knockon._models.knock_on.dependencies import Dependencies
from knockon._models.knock_on.readiness import OwnLosses, Readiness
from knockon._models.railway.turns import PastTurns
from knockon._models.summaries import Frames

LEARNT = "learnt"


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
