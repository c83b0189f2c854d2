"""Planned pairs in which a departure waits for an arrival: turns and held connections."""

import polars as pl

from knockon._models.hindrance.learn.links import PLACE, without_pairs
from knockon._models.hindrance.learn.separations import PRESSED_S, is_real
from knockon._models.railway.connections import Changing, find_transfers
from knockon._models.railway.events import first_events
from knockon._models.railway.uses import situation
from knockon._models.records.calls import Rules
from knockon._models.records.turns import PastTurns, planned_turns
from knockon._models.stats.arrays import looked_up
from knockon._models.stats.groups import key_of

PAIR = [*PLACE, "event", "by_event"]

# Planned times are cut to the minute, so a held connection may look this much shorter than `walk_min`.
ROUNDING_MIN = 1
# A pair counts as a possible turn only if the timetable allows at least this long for it.
SHORTEST_TURN_S = 120
# A connection whose limit is shorter than this is not taken to be held: such short waits have other causes.
SHORTEST_LIMIT_S = 60
# In fitting a limit, a feeder that was left behind counts this much against it. One waited for counts 1.
LEFT_WEIGHT = 0.5
# `in_vain_s`, the delay with which a train gives up on its feeder, needs this many cases. Otherwise it is 0.
FEWEST_IN_VAIN = 3


def turns(
    events: pl.DataFrame, calls: pl.DataFrame, past: PastTurns, learnt: pl.DataFrame, rules: Rules
) -> pl.DataFrame:
    """The planned turns, as pairs of a departure (`event`) and the arrival of its stock (`by_event`).

    Turns that the platforms show come first. Any other start of a run gets a turn if its place is among those
    `learnt` from the delays.
    """
    planned = planned_turns(calls, past, rules)
    by_platform = _between_calls(events, planned["next_call"], planned["call"], "turn")
    if learnt.is_empty():
        return by_platform
    by_delays = possible_turns(events, rules).join(learnt, on=PLACE, nulls_equal=True)
    by_delays = by_delays.sort(-pl.col("pressed"), "event", "by_event").select(PAIR)
    return pl.concat([by_platform, by_delays]).filter(pl.col("event").is_first_distinct())


def connections(
    events: pl.DataFrame,
    calls: pl.DataFrame,
    turns: pl.DataFrame,
    changing: Changing,
    stations: pl.Series | None = None,
) -> pl.DataFrame:
    """The timetable's connections, held or not, at the given stations or at all. Turns are left out."""
    chosen = True if stations is None else pl.col("station").is_in(stations.implode())
    least_min = max(changing.walk_min - ROUNDING_MIN, 0)
    found = find_transfers(
        calls.with_columns(analysed=chosen), least_min, changing.window_min, changing.sides
    )
    pairs = _between_calls(events, found["departure"], found["feeder"], "connection")
    return without_pairs(pairs, turns)


def possible_turns(events: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Candidate turns: each start of a run, paired with each line's latest train to end there in time.

    Trains of one line that come from different neighbours are separate candidates.
    """
    planned = pl.col("planned")
    is_lacking = events["planned"].is_null()
    starts = events.select("event", "station", "planned").filter(
        events["leads"] & events["is_departure"] & is_lacking.shift(fill_value=True)
    )
    ends = events.filter(events["leads"] & ~events["is_departure"] & is_lacking.shift(-1, fill_value=True))
    origin = ["station", "line", "neighbour"]
    ends = ends.select(*origin, by_event="event", arrives="planned").sort("arrives", "by_event")
    ends = ends.with_columns(origin=key_of(*origin))
    found = (
        starts.join(ends.select("station", "origin").unique(), on="station")
        .with_columns(latest=planned - SHORTEST_TURN_S)
        .sort("latest", "event")
        .join_asof(
            ends.select("origin", "arrives", "by_event"),
            left_on="latest",
            right_on="arrives",
            by="origin",
            check_sortedness=False,
        )
        .filter(planned - pl.col("arrives") <= rules.longest_turn_s)
        .sort("event", "by_event")
    )
    return _described(events, found["event"], found["by_event"], "turn")


def _between_calls(
    events: pl.DataFrame, departing: pl.Series, arriving: pl.Series, name: str
) -> pl.DataFrame:
    arrival_of = pl.Series(first_events(events), dtype=pl.UInt32)
    arrival, departure = arrival_of.gather(arriving), arrival_of.gather(departing) + 1
    both_run = events["leads"].gather(arrival) & events["leads"].gather(departure)
    return _described(events, departure.filter(both_run), arrival.filter(both_run), name)


def _described(events: pl.DataFrame, event: pl.Series, by_event: pl.Series, name: str) -> pl.DataFrame:
    other = events.select(by_event="event", by_line="line", by_neighbour="neighbour")[by_event]
    pairs = events.select("event", "station", "neighbour", "line")[event].hstack(other)
    return pairs.with_columns(situation(name)).select(PAIR)


def learn_limits(links: pl.DataFrame, held: pl.DataFrame, tolerance_s: int) -> pl.DataFrame:
    """Add `limit_s`, `in_vain_s` and `holds_share` to the `held` connections.

    The cases are the departures whose feeder was late enough to delay them, sorted by the delay that waiting
    needed. `limit_s` is the needed delay that best separates the feeders that were waited for from those left
    behind. `in_vain_s` is the median delay with which the train left a later feeder behind. `holds_share` is
    the share of the feeders within the limit that were waited for.

    `links` must also have `delay_s`, the delay with which the train left.
    """
    slack_s, needed_s = pl.col("gap_s") - pl.col("separation_s"), pl.col("needed_s")
    waited, is_tight = slack_s >= -tolerance_s, slack_s.abs() <= tolerance_s
    exposed = (
        links.filter(is_real)
        .join(held.select(*PLACE, "separation_s"), on=PLACE, nulls_equal=True)
        .filter(pl.col("loss_s") - slack_s >= PRESSED_S)
        .with_columns(needed_s=pl.col("delay_s") - slack_s)
        .sort("needed_s", "event")
    )
    support = pl.when(is_tight).then(1.0).when(waited).then(0.0).otherwise(-LEFT_WEIGHT).cum_sum()
    limit_s = needed_s.get(support.arg_max())
    in_vain_s = pl.col("delay_s").filter(
        needed_s > limit_s, ~waited, pl.col("delay_s") - pl.col("loss_s") < 60
    )
    limits = exposed.group_by(PLACE).agg(
        limit_s=limit_s.round().cast(pl.Float64),
        in_vain_s=pl.when(in_vain_s.len() >= FEWEST_IN_VAIN).then(in_vain_s.median()).otherwise(0.0).clip(0),
        holds_share=waited.filter(needed_s <= limit_s).mean(),
    )
    return looked_up(held.drop("holds_share"), limits, PLACE)
