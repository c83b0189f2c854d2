"""The keys of a what-if file."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from knockon._models.inputs import Input
from knockon._models.records.periods import Period


def _listed(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


def _as_period(given: Any) -> Any:
    return str(Period.parse(str(given))) if isinstance(given, str | date) else given


Names = Annotated[list[str], BeforeValidator(_listed)]
Days = Annotated[str, BeforeValidator(_as_period)]
Minutes = Annotated[float, Field(ge=-720, le=720, strict=True)]
Platform = Annotated[
    str, AfterValidator(lambda name: name.lower().replace(" ", "")), Field(min_length=1)
]  # As `models.records.preparation` writes it.


class Trains(Input):
    line: Names = []
    """A line, or a list of lines. A train is picked if it fits all of the keys that are given."""
    direction: Names = []
    """A direction, as in `params.lines`, or a list."""
    train_number: Names = []
    """A train number, or a list."""

    @property
    def picks(self) -> dict[str, list[str]]:
        given = {"line": self.line, "direction": self.direction, "train_number": self.train_number}
        return {key: names for key, names in given.items() if names}

    @model_validator(mode="after")
    def _picks_some(self) -> Self:
        if not self.picks:
            raise ValueError("say which trains, with line, direction or train_number")
        return self


class Shift(Trains):
    minutes: Minutes
    """How much later the whole run is planned; negative for earlier."""


class Add(Trains):
    minutes: Minutes
    """How much later than its original each copy is planned; negative for earlier."""


class AtStation(Trains):
    station: str
    """A station's code or name."""


class Move(AtStation):
    to: Platform
    """The platform to use."""
    from_platform: Platform | None = Field(None, alias="from")
    """Only the trains now planned on this platform."""


class Dwell(AtStation):
    minutes: Minutes
    """How much longer the stop is planned; negative for shorter. The rest of the run moves with it."""


class Wait(AtStation):
    minutes: Annotated[Minutes, Field(ge=0)]
    """The picked trains leave at most this late for a feeder's sake; 0 never waits."""
    feeder_line: Names = []
    """Only the connections from this line, or these lines. Default: from any."""
    feeder_train: Names = []
    """Only the connections from this train number, or these."""


class Dispatch(Input):
    policy: Literal["first come first served", "timetable order", "fastest first", "TAD", "SMD"]
    """Who enters a section first: `first come first served`, `timetable order`, `fastest first`, `TAD`
    (timetable order up to `minutes`) or `SMD` (as in `results.dispatch_rules`)."""
    station: Names = []
    """Where it holds: a code or name, or a list. Default: everywhere."""
    minutes: Annotated[Minutes, Field(ge=0, le=30)] | None = None
    """How long a ready train waits for one that is to go first. Default: 30 under timetable order,
    `tad_limit_min` of the `[dispatch]` settings under TAD, else 2."""


class Changes(Input):
    shift: list[Shift] = []
    """Plan trains earlier or later."""
    platform: list[Move] = []
    """Send trains to another platform."""
    dwell: list[Dwell] = []
    """Plan a longer or a shorter stop."""
    add: list[Add] = []
    """Run a copy of each picked train too, with the shifts, platforms and stops above."""
    cancel: list[Trains] = []
    """Take trains out of the timetable. Their copies stay."""
    wait: list[Wait] = []
    """Set how long trains wait for their connections."""
    dispatch: Dispatch | None = None
    """Choose a dispatching policy. Default: as the records show."""


class WhatIf(Changes):
    source: str | None = None
    """The source whose records are replayed. Default: the only one."""
    days: Days | None = None
    """The recorded days to replay, as `2025-10-01..2025-10-31`. Default: those of the latest refresh."""
    timetable: str | None = None
    """Another timetable to run, in any format that `knockon ingest` reads. The changes then apply to it.
    A relative path starts at this file's folder."""
    timetable_days: Days | None = None
    """The days to take from that timetable. Default: those that `knockon ingest` would load."""
