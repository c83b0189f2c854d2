"""The input (`Traffic`) and the output (`ReplayedTimes`) of both engines.

An event is an arrival or a departure. Events are numbered in running order, one run after the other.
Times are whole seconds from any origin.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int32]

NOBODY = -1
NEVER = -(2**30)
"""The time of an event that has not happened yet. It also serves as a lower bound that has no effect."""
FOREVER = 2**30
NO_PATIENCE = -1

# A conflict that would hold a train longer than this is ignored: a dispatcher would find it another track.
LONGEST_WAIT_S = 1800
# In a feed of whole minutes, cause and effect can fall in the same second. Within one second, a train goes to
# the back of the queue up to this many times, so that the event that it waits for can happen first.
TURNS_PER_SECOND = 8
# Trains that wait for each other in a cycle would deadlock, so the wait that closes a cycle is ignored.
# Cycles of more trains than this are not looked for.
LONGEST_CIRCLE = 12


class Conflicts(NamedTuple):
    """Other trains that need the same track. Event `e` has the rows from `first[e]` to `first[e + 1]`."""

    first: Integers
    decides: Integers
    """The train's own event that settles who is ahead: this one, or its entry into the section it is on."""
    rival: Integers
    """The other train's event that is compared with `decides`."""
    clears: Integers
    """The other train's event that frees the track."""
    gap_s: Integers
    """The least time from that event to this one."""
    patience_s: Integers
    """The other train goes first even if it comes up to this long after this one is ready."""
    kind: Integers


class Waits(NamedTuple):
    """Arrivals that a departure waits for: its stock or its passengers. Rows as in `Conflicts`."""

    first: Integers
    arrival: Integers
    gap_s: Integers
    latest: Integers
    """The train does not wait for an arrival that would hold it beyond this time."""
    gives_up: Integers
    """The time until which the train then waits before it leaves without that arrival."""
    kind: Integers


class Traffic(NamedTuple):
    first: Integers
    """Each run's first event, and at the end the number of events."""
    earliest: Integers
    """The earliest time of each event: its planned time plus the train's own floor."""
    needed_s: Integers
    """The time that the train needs from its previous event if nothing holds it up."""
    conflicts: Conflicts
    waits: Waits


class ReplayedTimes(NamedTuple):
    """The result of a replay, as arrays indexed by event."""

    time: Integers
    ready: Integers
    """When the event would have happened if no other train had been in the way at this event."""
    cause: Integers
    """The other train's event for which the train waited last, or `NOBODY`."""
    kind: Integers

    @classmethod
    def before_start(cls, events: int) -> "ReplayedTimes":
        return cls(*(np.full(events, value, np.int32) for value in (NEVER, NEVER, NOBODY, NOBODY)))
