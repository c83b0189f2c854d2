"""The table of events that blame, prediction and replay share: one arrival or departure to a row.

A train has both at every station of its way, also where it runs through. An event's id is its row number, so
an arrival has an even id and its departure the next.

    event, call, run        its id, its position in the calls, and its run
    station, neighbour      where it happens, and the station that the train comes from or is bound for
    line, category          as in the calls; `platform` is the one really used
    is_departure, stops     which of the two it is, and whether the train stops here
    leads                   it takes place, and this row stands for all coupled portions
    planned                 empty where there is no such event, as for the arrival at a run's start
    actual, recorded        between two recorded times, one that is not recorded is estimated
    previous, booked_on     the run's last recorded event before this one, and its first from this one on

In a timetable, `recorded` marks the events that have a planned time of their own.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.railway.passages import with_run_through
from knockon._models.records.calls import along_run, planned_time
from knockon._models.stats.arrays import Floats, floats
from knockon._models.stats.groups import Rows

# A feed with this share of its delays in whole minutes is taken to report nothing finer.
WHOLE_MINUTES_SHARE = 0.9
delay = pl.col("actual") - pl.col("planned")


def events_of(calls: pl.DataFrame, run_through: pl.DataFrame, has_run: bool = False) -> pl.DataFrame:
    """Build the table of events from calls. `run_through` is `Topology.run_through`.

    Calls without any actual time are treated as a timetable, unless `has_run` is set.
    """
    passages = with_run_through(calls, run_through, ["service_date", "line", "category"])
    has_run |= any(passages[f"actual_{event}"].count() for event in ("arrival", "departure"))
    both = pl.concat(
        (_one_side(passages, event, has_run) for event in ("arrival", "departure")), rechunk=True
    )
    events = both[np.arange(both.height, dtype=np.uint32).reshape(2, -1).T.ravel()].with_row_index("event")
    events = _with_nearest_records(events)
    return _with_estimates(events) if has_run else events


def first_event_ids(calls: pl.DataFrame, run_through: pl.DataFrame) -> Rows:
    """The id that each call's arrival has in `events_of` these calls, and at the end the number of events.

    A call's departure is the next event, and those of the stations that it then runs through follow.
    """
    hop = ["station", "next_station"]
    passed = calls.select(hop).join(
        run_through.group_by(hop).len(), on=hop, how="left", maintain_order="left"
    )
    return np.append(0, np.cumsum(2 + 2 * passed["len"].fill_null(0).to_numpy(), dtype=np.int64))


def event_ids(first_event: Rows, calls: Rows) -> tuple[Rows, Rows]:
    """The ids of all events of these calls, and each event's position in `calls`.

    A batch numbers its events from 0. Indexing the ids with such a number gives the event's id in the study.
    """
    counts = first_event[calls + 1] - first_event[calls]
    call = np.repeat(np.arange(len(calls)), counts)
    return np.arange(len(call)) + (first_event[calls] - np.cumsum(counts) + counts)[call], call


def with_times(events: pl.DataFrame, actual: pl.Series) -> pl.DataFrame:
    """The same events with new actual times. Where `actual` is null, the event is treated as unrecorded."""
    return _with_estimates(
        _with_nearest_records(events.with_columns(actual=actual, recorded=actual.is_not_null()))
    )


def _with_nearest_records(events: pl.DataFrame) -> pl.DataFrame:
    recorded, run = pl.when("recorded").then("event"), pl.col("run")
    before, after = recorded.shift().forward_fill(), recorded.backward_fill()
    return events.with_columns(previous=before, booked_on=after).with_columns(
        pl.when(run.gather(pl.col(name)) == run).then(name).alias(name) for name in ("previous", "booked_on")
    )


def _one_side(passages: pl.DataFrame, event: str, has_run: bool) -> pl.DataFrame:
    is_departure = event == "departure"
    neighbour = along_run("station", -1 if is_departure else 1)
    own_time = pl.col(f"planned_{event}")
    planned = own_time.fill_null(pl.when(neighbour.is_not_null()).then(planned_time))
    is_made = pl.col("departs" if is_departure else "arrives") | pl.col("passes") | own_time.is_null()
    happens = planned.is_not_null() & is_made & ~pl.col("cancelled")
    known = pl.col(f"actual_{event}") if has_run else own_time
    recorded = happens & known.is_not_null() & ~pl.col("interpolated")
    leads = pl.col("leads") if is_departure else along_run("leads", 1).fill_null(pl.col("leads"))
    return passages.select(
        *["call", "run", "service_date", "station", "line", "category"],
        neighbour=neighbour,
        platform="held_platform",
        is_departure=pl.lit(is_departure),
        stops=~pl.col("passes"),
        leads=leads & happens,
        planned=planned,
        actual=pl.when(recorded).then(f"actual_{event}"),
        recorded=recorded,
    )


def _with_estimates(events: pl.DataFrame) -> pl.DataFrame:
    """Estimate the actual times between two recorded events, by interpolating the delay over planned time."""
    event, ahead = between_records(events)
    times = events.select("planned", "actual")
    first, last = (floats(times[events[end].gather(event)], delay) for end in ("previous", "booked_on"))
    delay_s = pl.Series(last + (first - last) * ahead, nan_to_null=True).round().cast(pl.Int64)
    return events.with_columns(events["actual"].scatter(event, events["planned"].gather(event) + delay_s))


def between_records(events: pl.DataFrame) -> tuple[Rows, Floats]:
    """The ids of the unrecorded events that lie between two recorded ones, and each one's position there.

    The position is the share of the planned time between the two records that is still ahead.
    """
    is_between = ~events["recorded"] & events["previous"].is_not_null() & events["booked_on"].is_not_null()
    event, planned = np.flatnonzero(is_between.to_numpy()), events["planned"]
    start, end = (planned.gather(events[name].gather(event)) for name in ("previous", "booked_on"))
    return event, ((end - planned.gather(event)) / (end - start).clip(1)).clip(0, 1).to_numpy()


def first_events(events: pl.DataFrame) -> Rows:
    """The id of each call's arrival. Its departure is the next event."""
    return np.flatnonzero(events["call"].ne_missing(events["call"].shift()).to_numpy())


def with_departures(arrivals: NDArray[np.integer]) -> Rows:
    """Each of these rows and the one after it, which is its departure."""
    return np.asarray((arrivals[:, None] + [0, 1]).ravel(), np.int64)


def in_whole_minutes(events: pl.DataFrame) -> bool:
    share = events.select((delay.filter("recorded") % 60 == 0).mean()).item()
    return bool(share and share >= WHOLE_MINUTES_SHARE)
