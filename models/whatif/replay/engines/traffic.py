"""What both engines are given and give back.

An event is an arrival or a departure. Events are numbered in running order, one run after the other.
Times are whole seconds from any origin.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int32]

NOBODY = -1
NEVER = -(2**30)
"""The time of what has not happened, and a bound that never binds."""
FOREVER = 2**30
NO_PATIENCE = -1

# Rather than keep a train waiting longer than this for a track, a dispatcher finds it another.
LONGEST_WAIT_S = 1800
# Whole-minute feeds put cause and effect in one second. A train lets others go first this often within it.
TURNS_PER_SECOND = 8
# Trains that wait for each other in a circle would stand for ever. Longer circles than this are not sought.
LONGEST_CIRCLE = 12


class Conflicts(NamedTuple):
    """Other trains that need the same track. Event `e` has the rows from `first[e]` to `first[e + 1]`."""

    first: Integers
    decides: Integers
    """The train's own event that settles who is ahead: this one, or its entry into the section it is on."""
    rival: Integers
    """The other train's event that settles it."""
    clears: Integers
    """The other train's event that frees the track."""
    gap_s: Integers
    """The least time from that event to this one."""
    patience_s: Integers
    """The other goes first even if it comes this long after the train is ready."""
    kind: Integers


class Waits(NamedTuple):
    """Arrivals that a departure waits for: its stock or its passengers. Rows as in `Conflicts`."""

    first: Integers
    arrival: Integers
    gap_s: Integers
    latest: Integers
    """The train does not wait for an arrival that would hold it beyond this time."""
    gives_up: Integers
    """Until when it then waits in vain."""
    kind: Integers


class Traffic(NamedTuple):
    first: Integers
    """Each run's first event, and at the end the number of events."""
    earliest: Integers
    """The timetable, with the train's own loss, allows the event no sooner."""
    needed_s: Integers
    """The time that the train by itself takes from its previous event."""
    conflicts: Conflicts
    waits: Waits


class ReplayedTimes(NamedTuple):
    """Per event."""

    time: Integers
    ready: Integers
    """When it would have happened had no other train been in the way just there."""
    cause: Integers
    """The event of the train that held it longest, or `NOBODY`."""
    kind: Integers

    @classmethod
    def before_start(cls, events: int) -> "ReplayedTimes":
        return cls(*(np.full(events, value, np.int32) for value in (NEVER, NEVER, NOBODY, NOBODY)))
