"""The procedure that estimates the dependencies from the training days' events."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.hindrance.learn import waits
from knockon._models.hindrance.learn.days import Days
from knockon._models.hindrance.learn.dependencies import Dependencies, all_uses, assumed_s, exclusive, holds
from knockon._models.hindrance.learn.links import (
    PLACE,
    Encounters,
    Running,
    followers,
    pair_links,
    resource_links,
)
from knockon._models.hindrance.learn.readiness import OwnLosses, Readiness
from knockon._models.hindrance.learn.separations import (
    PRESSED_S,
    TOLERANCE_IN_MINUTES_S,
    is_real,
    is_recorded,
    learn_apparent,
    learn_separations,
    tolerance_s,
    with_apparent,
)
from knockon._models.hindrance.learn.tracks import learn_tracks, possibly_single, with_single
from knockon._models.railway.connections import Changing
from knockon._models.railway.events import delay, in_whole_minutes
from knockon._models.railway.uses import both_ways, on_sections, traversals
from knockon._models.records.calls import Rules
from knockon._models.records.turns import PastTurns
from knockon._models.stats.arrays import floats, looked_up, rows

# A turn or a shared platform that is inferred from delays alone needs at least this `holds_share`: a real one
# is a physical constraint, which trains hardly ever break.
HOLDS_SHARE = 0.8


def learn_dependencies(days: Days, changing: Changing, rules: Rules) -> tuple[Dependencies, Encounters]:
    """Estimate the dependencies. Also returns these days' encounters, so that they need not be found again.

    Separations and readiness depend on each other, so readiness is estimated twice. A rough readiness, taken
    from good days, shows which trains lost time, and their gaps give the separations. The separations then
    show which events were free of other trains, and the final readiness and own losses are learnt from those.
    """
    events, whole_minutes = days.events, in_whole_minutes(days.events)
    running = days.running(Readiness.at_best(days.steps))
    past, possible = PastTurns.of(days.calls, rules), waits.possible_turns(events, rules)
    is_free = np.ones(events.height, bool)
    is_certain = pl.col("shown") & (pl.col("holds_share") >= HOLDS_SHARE)

    def separations(links: pl.DataFrame) -> pl.DataFrame:
        return learn_separations(links, days.worlds.draws, whole_minutes, assumed_s(rules))

    def mark_held_up(links: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
        """Clear `is_free` for the events that closely followed another train.

        Returns the links' apparent separations.
        """
        learnt = places.filter(pl.col("basis") != "assumed").select(*PLACE, "separation_s")
        apparent = learn_apparent(links, days.worlds.draws, whole_minutes)
        real = with_apparent(looked_up(links.filter(is_real), learnt, PLACE), apparent)
        tolerance = pl.when(is_recorded).then(tolerance_s(whole_minutes)).otherwise(TOLERANCE_IN_MINUTES_S)
        is_free[rows(real.filter(pl.col("gap_s") <= pl.col("separation_s") + tolerance), "booked_on")] = False
        return apparent

    def learnt_from(links: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        places = separations(links).filter((pl.col("situation") != "same side") | is_certain)
        return places, mark_held_up(links, places)

    def on_resources(uses: pl.DataFrame) -> tuple[pl.DataFrame, ...]:
        pairs = followers(uses, running, turns)
        return pairs, *learnt_from(resource_links(pairs, running))

    learnt_turns = separations(pair_links(possible, running)).filter(holds(rules, is_certain))
    learnt_turns = learnt_turns.select(*PLACE, "pressed")
    turns = waits.turns(events, days.calls, past, learnt_turns, rules)
    tracks = learn_tracks(events, days.worlds, turns)
    # Where the count of meets is inconclusive, a section is single track if trains are seen to wait for the
    # opposing train there.
    doubtful = both_ways(on_sections(traversals(events), possibly_single(tracks)))
    shown = separations(resource_links(followers(doubtful, running, turns), running)).filter("shown")
    connections = waits.connections(events, days.calls, turns, changing)
    tracks = with_single(tracks, shown)
    on_each = map(on_resources, all_uses(events, turns, exclusive(tracks, rules)))
    following, places, apparent = zip(*on_each, strict=True)
    at_turns, apparent_at_turns = learnt_from(pair_links(turns, running))

    links = _connection_links(days, running, connections, is_free)
    held = separations(links).filter(holds(rules, pl.col("shown")))
    held = waits.learn_limits(links, held, tolerance_s(whole_minutes))
    held = held.filter(holds(rules, pl.col("limit_s") >= waits.SHORTEST_LIMIT_S))
    everywhere = pl.concat([*places, at_turns, held], how="diagonal")
    all_apparent = pl.concat([*apparent, apparent_at_turns, mark_held_up(links, held)])
    readiness = Readiness.learn(days.steps, is_free)
    own_s = np.where(is_free, days.worlds.times[0] - floats(readiness.of(days.steps), "ready"), np.nan)
    own_losses = OwnLosses.learn(days.steps.loss_classes(), own_s)
    dependencies = Dependencies(
        everywhere,
        all_apparent,
        tracks,
        learnt_turns,
        readiness,
        own_losses,
        whole_minutes,
        past,
        changing,
        rules,
    )
    return dependencies, Encounters(list(following), dependencies.planned_waits(turns, connections))


def _connection_links(
    days: Days, running: Running, pairs: pl.DataFrame, is_free: NDArray[np.bool_]
) -> pl.DataFrame:
    """The links of the connections, with the `delay_s` of each departure.

    A departure is left out if it lost time that another dependency explains. Otherwise a feeder that merely
    arrived at about that time would make the connection look held.
    """
    is_open = is_free | (running.loss_s < PRESSED_S)
    links = pair_links(pairs.filter(pl.Series(is_open[rows(pairs, "event")])), running)
    return links.with_columns(delay_s=floats(days.events, delay)[rows(links, "event")])
