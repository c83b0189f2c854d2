"""The replay engine in numba. `processes` documents the logic, and a test checks that their times agree."""

import heapq
from typing import NamedTuple

import numba
import numpy as np

from knockon._models.whatif.replay.engines.traffic import (
    LONGEST_CIRCLE,
    LONGEST_WAIT_S,
    NEVER,
    NO_PATIENCE,
    NOBODY,
    TURNS_PER_SECOND,
    Integers,
    ReplayedTimes,
    Traffic,
)

# The columns of `runs`, which holds a row per run.
NEXT_EVENT, WAKES, AWAITS = range(3)


class _Events(NamedTuple):
    time: Integers
    run: Integers
    earliest: Integers
    needed_s: Integers


def replay_by_numba(traffic: Traffic) -> ReplayedTimes:
    running, starts = ReplayedTimes.before_start(len(traffic.earliest)), traffic.first[:-1]
    if len(starts):
        run_of = np.repeat(np.arange(len(starts), dtype=np.int32), np.diff(traffic.first))
        runs = np.column_stack([starts, traffic.earliest[starts], np.full_like(starts, NOBODY)])
        events = _Events(running.time, run_of, traffic.earliest, traffic.needed_s)
        running.ready[starts] = traffic.earliest[starts]
        _replay(traffic, running, events, runs, np.argsort(runs[:, WAKES], kind="stable"))
    return running


@numba.njit(cache=True, nogil=True)
def _replay(
    traffic: Traffic, running: ReplayedTimes, events: _Events, runs: Integers, by_start: np.ndarray
) -> None:
    """The event loop. A run enters the priority queue only when it is due, which keeps the queue short."""
    queue = [(0, 0, 0, 0)][:0]
    started, conflicts, waits = 0, traffic.conflicts, traffic.waits
    while queue or started < len(runs):
        while started < len(runs) and (not queue or runs[by_start[started], WAKES] <= queue[0][0]):
            start = np.int64(runs[by_start[started], WAKES])
            heapq.heappush(queue, (int(start), 0, int(start), int(by_start[started])))
            started += 1
        now, turn, ready, run = heapq.heappop(queue)
        event = runs[run, NEXT_EVENT]
        until, is_open, by, kind = NEVER, False, NOBODY, NOBODY

        for row in range(conflicts.first[event], conflicts.first[event + 1]):
            rival, decides, clears = conflicts.rival[row], conflicts.decides[row], conflicts.clears[row]
            if events.time[rival] != NEVER:
                is_ahead = decides == event or events.time[rival] <= events.time[decides]
            else:
                is_ahead = decides == event and conflicts.patience_s[row] != NO_PATIENCE
                is_ahead = is_ahead and _expected(events, runs, rival) - ready <= conflicts.patience_s[row]
            if is_ahead:
                hold = _expected(events, runs, clears) + conflicts.gap_s[row], events.time[clears] == NEVER
                binds = hold > (until, is_open) and hold[0] - ready <= LONGEST_WAIT_S
                if binds and not _closes_circle(events, runs, clears, run):
                    (until, is_open), by, kind = hold, clears, conflicts.kind[row]

        for row in range(waits.first[event], waits.first[event + 1]):
            arrival = waits.arrival[row]
            hold = _expected(events, runs, arrival) + waits.gap_s[row], events.time[arrival] == NEVER
            if hold[0] > waits.latest[row]:
                hold = waits.gives_up[row] + 0, False
            elif _closes_circle(events, runs, arrival, run):
                continue
            if hold > (until, is_open):
                (until, is_open), by, kind = hold, arrival, waits.kind[row]

        runs[run, AWAITS] = by if is_open else NOBODY
        if until > now:
            running.cause[event], running.kind[event], runs[run, WAKES] = by, kind, until
            heapq.heappush(queue, (until, 0, ready, run))
        elif until == now and is_open and turn < TURNS_PER_SECOND:
            heapq.heappush(queue, (now, turn + 1, ready, run))
        else:
            events.time[event], runs[run, AWAITS] = now, NOBODY
            if event + 1 < traffic.first[run + 1]:
                ready = max(events.earliest[event + 1], now + events.needed_s[event + 1])
                running.ready[event + 1], runs[run, WAKES], runs[run, NEXT_EVENT] = ready, ready, event + 1
                heapq.heappush(queue, (ready, 0, ready, run))


# These two functions allocate nothing, so `_nrt=False` can switch off numba's reference counting of their
# arrays, which would cost time at every call.
@numba.njit(cache=True, _nrt=False)  # type: ignore[call-overload]
def _expected(events: _Events, runs: Integers, event: int) -> int:
    time: int = events.time[event]
    if time == NEVER:
        time = runs[events.run[event], WAKES]
        for later in range(runs[events.run[event], NEXT_EVENT] + 1, event + 1):
            time = max(events.earliest[later], time + events.needed_s[later])
    return time


@numba.njit(cache=True, _nrt=False)  # type: ignore[call-overload]
def _closes_circle(events: _Events, runs: Integers, awaited: int, run: int) -> bool:
    for _ in range(LONGEST_CIRCLE):
        if awaited == NOBODY or events.time[awaited] != NEVER:
            return False
        if events.run[awaited] == run:
            return True
        awaited = runs[events.run[awaited], AWAITS]
    return False
