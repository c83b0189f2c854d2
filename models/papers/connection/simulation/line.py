"""A shuttle line and its feeders, as a scenario describes them."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PositiveInt, model_validator

from knockon._models.inputs import Input
from knockon._models.papers.connection.theory.histogram import PAPER_DELAYS, Histogram, Minutes, Passengers


def _as_range(value: object) -> object:
    return value if isinstance(value, list | tuple) else (value, value)


Crowd = Annotated[tuple[Passengers, Passengers], BeforeValidator(_as_range)]


class Stop(Input):
    name: str
    """The station's name."""
    boarding: Crowd = (0, 0)
    """Direct passengers per departure: a number, or `[fewest, most]` to draw from uniformly."""
    running_min: float | None = Field(None, ge=0.1, le=1440)
    """Timetabled time to the next stop, dwell included. The last stop has none."""
    recovery_min: Minutes | None = None
    """Delay made up between here and the next stop, in either direction, if not the line's."""


class Feeder(Input):
    stop: str
    """Name of the stop where it arrives."""
    transferring: Crowd
    """Passengers who change: a number, or `[fewest, most]`. They are bound for all other stops alike."""
    every: PositiveInt = 1
    """It comes in every n-th cycle of the connecting train."""
    meets: Literal["outward", "return"] = "outward"
    """The departure that it is timed for. At either end of the line there is only one."""
    slack_min: Minutes = 0
    """Timetabled time from its arrival to that departure."""
    walk_min: Minutes = 0
    """Time needed to change trains. It comes out of the slack."""
    next_train_min: float | None = Field(None, ge=0.1, le=1440)
    """Those who miss take a punctual train, one of which follows at this interval. Default: the shuttle."""
    delays: Histogram = PAPER_DELAYS
    """Its arrival delays. The default is Brablec and Štarha's histogram."""


@dataclass(frozen=True, slots=True)
class Leg:
    """The ride from one stop to the next, in one direction."""

    stop: str
    outward: bool
    departure_min: float
    """Since the start of the cycle."""
    running_min: float
    recovery_min: float
    turn_min: float
    """Timetabled layover after it."""
    stops_ahead: int
    mean_ride_min: float
    """Timetabled, for those who board at its start."""
    boarding: tuple[float, float]


class Line(Input):
    stop: list[Stop] = Field(min_length=2)
    """The stops in order. One train runs from the first to the last and back: that is a cycle."""
    feeder: list[Feeder] = []
    """The trains that bring transferring passengers."""
    recovery_min: Minutes = 1.3
    """Delay made up from each stop to the next, by cutting the dwell short."""
    turn_min: Minutes = 0
    """Timetabled layover at either end. It absorbs delay."""

    @model_validator(mode="after")
    def _is_one_line(self) -> Self:
        names = [stop.name for stop in self.stop]
        for number, stop in enumerate(self.stop, 1):
            if stop.name in names[: number - 1]:
                raise ValueError(f"stop[{number}].name: {stop.name} is there twice")
            if stop.running_min is None and number < len(names):
                raise ValueError(f"stop[{number}].running_min: every stop but the last needs this key")
            if stop.running_min is not None and number == len(names):
                raise ValueError(f"stop[{number}].running_min: the last stop has no next one")
            if stop.boarding[0] > stop.boarding[1]:
                raise ValueError(f"stop[{number}].boarding: write the fewest before the most")
        for number, feeder in enumerate(self.feeder, 1):
            if feeder.stop not in names:
                raise ValueError(f"feeder[{number}].stop: {feeder.stop} is not among {', '.join(names)}")
            if feeder.transferring[0] > feeder.transferring[1]:
                raise ValueError(f"feeder[{number}].transferring: write the fewest before the most")
        crowds = [stop.boarding for stop in self.stop] + [feeder.transferring for feeder in self.feeder]
        if not any(most for _, most in crowds):
            raise ValueError("nobody travels: give a stop some boarding, or a feeder some transferring")
        return self

    @property
    def period_min(self) -> float:
        return 2 * (sum(stop.running_min or 0 for stop in self.stop) + self.turn_min)

    def legs(self) -> list[Leg]:
        """One cycle, in running order."""
        sections = self.stop[:-1]
        return [
            *self._trip(self.stop, sections, outward=True),
            *self._trip(self.stop[::-1], sections[::-1], outward=False),
        ]

    def _trip(self, stops: list[Stop], sections: list[Stop], outward: bool) -> list[Leg]:
        start_min = 0 if outward else self.period_min / 2
        times = list(accumulate((section.running_min or 0 for section in sections), initial=start_min))
        return [
            Leg(
                stop=stops[index].name,
                outward=outward,
                departure_min=times[index],
                running_min=times[index + 1] - times[index],
                recovery_min=self.recovery_min if section.recovery_min is None else section.recovery_min,
                turn_min=self.turn_min if index == len(sections) - 1 else 0,
                stops_ahead=len(sections) - index,
                mean_ride_min=sum(times[index + 1 :]) / (len(sections) - index) - times[index],
                boarding=stops[index].boarding,
            )
            for index, section in enumerate(sections)
        ]
