"""The `[connection]` settings."""

from typing import Self

from pydantic import Field, model_validator

from knockon._models.inputs import Input
from knockon._models.papers.connection.theory.histogram import (
    LIMITS_MIN,
    PAPER_DELAYS,
    Histogram,
    Limits,
    Minutes,
    Passengers,
)
from knockon._models.records.calls import TRANSFER_MIN


class Count(Input):
    """Passengers counted at a station, or on some of its connections. Of several that fit, the last holds."""

    station: str
    """Station code."""
    feeder_train: str | None = None
    """Only the connections from this train number."""
    connecting_train: str | None = None
    """Only the connections to this train number."""
    transferring: Passengers
    """Passengers who change."""
    on_board: Passengers
    """Other passengers whom a wait delays."""


class Options(Input):
    walk_min: Minutes = TRANSFER_MIN[0]
    """Time needed to change trains. A departure sooner after an arrival is no connection."""
    window_min: float = Field(TRANSFER_MIN[1], gt=0, le=120)
    """A departure later than this after an arrival is no connection."""
    longest_wait_min: float = Field(180, gt=0, le=1440)
    """What missing a train costs where no next one is found within this time."""
    recovery_min: Minutes = 1.3
    """Delay that the connecting train makes up from each stop to the next."""
    limits_min: Limits = LIMITS_MIN
    """The waiting limits to compare. Each caps the connecting train's departure delay."""
    standard_limit_min: float = Field(5, gt=0, le=1440)
    """The limit for which the break-even ratio is given. It is always among those compared."""
    delay_known: bool = False
    """The train waits only for a feeder that will be in time. Otherwise it may wait out the limit in vain."""
    transferring: Passengers = 10
    """Passengers who change, per connection. The default is an assumption, and is marked as one."""
    on_board: Passengers = 80
    """Other passengers whom a wait delays, those who board later included. The default is an assumption."""
    count: list[Count] = []
    """Passenger numbers for single stations or connections, as `[[connection.count]]` tables."""
    stand_in_delays: Histogram = PAPER_DELAYS
    """Feeder delays for a source without actual times. The default is Brablec and Štarha's histogram."""

    @model_validator(mode="after")
    def _leaves_time_to_change(self) -> Self:
        if self.walk_min > self.window_min:
            raise ValueError("walk_min must not exceed window_min")
        return self
