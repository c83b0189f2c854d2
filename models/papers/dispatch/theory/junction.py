"""A merge and how trains move through it. The decision model and the simulation share these laws.

Times are minutes. A train is *due* when it would pass the junction unhindered.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat

from knockon._models.inputs import Input

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

MOST_TRACKS = 4
SPEEDS = ("standing", "half", "full")
STANDING, HALF, FULL = range(3)
# Of a train's start loss, by speed. At a steady acceleration it goes with the square of the missing speed.
LOSS_SHARES = (1, 0.25, 0)
FINEST_STEP_MIN = 0.5


class Signalling(Input):
    """The constants of a junction."""

    headway_min: float = Field(2, ge=0.5, le=30)
    """Least time between two trains on one track, and through the junction."""
    sight_min: float = Field(1, ge=0.5, le=30)
    """A train is present from this long before it is due. The decision model takes it to be due at once."""
    slowing_min: NonNegativeFloat = 1
    """A train that is held for up to this long drops to half speed; held longer, it stands."""
    refusal_min: float = Field(10, ge=0, le=1e6)
    """Delay charged for a train that finds its arrival track full."""
    capacity: int = Field(1, ge=1, le=4)
    """Trains that the decision model sees on one arrival track."""
    track_speeds: int = Field(3, ge=1, le=12)
    """Levels of track speed. Each type's own speed is one, even if that makes more."""

    def speed_after(self, held_min: float) -> int:
        return FULL if held_min < 1e-9 else HALF if held_min <= self.slowing_min else STANDING


@dataclass(frozen=True)
class TrainType:
    name: str
    speed_kmh: float
    start_loss_min: float = 1
    weight: float = 1


@dataclass(frozen=True)
class Junction:
    name: str
    length_km: float
    """Of the destination track, on which no train can overtake."""
    tracks: tuple[dict[TrainType, float], ...]
    """For each arrival track, the trains per hour of each type."""
    signalling: Signalling

    @cached_property
    def types(self) -> list[TrainType]:
        return list(dict.fromkeys(kind for track in self.tracks for kind in track))

    @property
    def per_hour(self) -> float:
        return float(sum(sum(track.values()) for track in self.tracks))

    def running_min(self, kind: TrainType) -> float:
        return 60 * self.length_km / kind.speed_kmh

    @cached_property
    def levels_min(self) -> Floats:
        """The levels of track speed, fastest first, as the running time that the train ahead allows."""
        levels = np.unique([self.running_min(kind) for kind in self.types])
        while 1 < len(levels) < self.signalling.track_speeds and np.diff(levels).max() > FINEST_STEP_MIN:
            widest = np.diff(levels).argmax()
            levels = np.insert(levels, widest + 1, levels[widest : widest + 2].mean())
        return levels

    @cached_property
    def levels_kmh(self) -> Floats:
        return np.round(60 * self.length_km / self.levels_min, 1)
