"""The junction: a trunk A that parts into branches B and C, all double track.

Trains from B and C merge and so exclude each other. At grade, a train from A to C also
crosses the path of one from B. Times are in minutes.
"""

from dataclasses import dataclass, replace
from typing import Literal

from knockon._models.errors import ModelError

A, B, C = range(3)
APPROACHES = ("A", "B", "C")

Layout = Literal["at-grade", "grade-separated"]
LAYOUTS: tuple[Layout, ...] = ("at-grade", "grade-separated")
Shape = Literal["cox", "gamma", "normal"]


class OverloadError(ModelError):
    """More trains come than can pass, so the queues have no long-run length."""


class NoChainError(ModelError):
    """No chain of a workable size describes this junction. The simulation still does."""


@dataclass(frozen=True)
class Junction:
    layout: Layout
    per_min: tuple[float, ...]
    """Trains from A, B and C."""
    occupation_min: tuple[float, ...]
    occupation_cv: float = 1
    share_to_b: float = 0.5
    arrival_cv: float = 1
    shape: Shape = "cox"
    strategy: str = "default"
    priority: tuple[int, ...] = (A, B, C)
    synchronous: bool = False

    @property
    def at_grade(self) -> bool:
        return self.layout == "at-grade"

    @property
    def loads(self) -> list[float]:
        return [rate * minutes for rate, minutes in zip(self.per_min, self.occupation_min, strict=True)]

    @property
    def bottleneck(self) -> tuple[float, str]:
        """The greatest load of trains that exclude each other, and who they are."""
        a, b, c = self.loads
        groups = [(a, "the trains from A"), (b + c, "the trains from B and C")]
        if self.at_grade:
            groups.append((a * (1 - self.share_to_b) + b, "the trains from A to C and those from B"))
        return max(groups, key=lambda group: group[0])

    def scaled(self, factor: float) -> "Junction":
        """With more or less traffic in the same mix."""
        return replace(self, per_min=tuple(rate * factor for rate in self.per_min))

    def check_load(self) -> None:
        """Necessary but not enough: a waiting train also holds up those behind it."""
        load, trains = self.bottleneck
        if load > 1 - 1e-9:
            raise OverloadError(
                f"the junction is overloaded and so unstable: {trains} need it {load:.0%} of the time, "
                "and the load must stay below 100%. Lower per_hour or occupation_min."
            )
