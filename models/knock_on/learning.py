"""Learning the dependencies from the training days."""

from itertools import chain

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.calls import Rules
from knockon._models.knock_on import waits
from knockon._models.knock_on.days import Days
from knockon._models.knock_on.dependencies import Dependencies, all_uses, assumed_s, exclusive, holds
from knockon._models.knock_on.events import Floats, delay, floats, in_whole_minutes, looked_up, rows
from knockon._models.knock_on.links import PLACE, Encounters, Running, followers, pair_links, resource_links
from knockon._models.knock_on.readiness import OwnLosses, Readiness
from knockon._models.knock_on.separations import (
    PRESSED_S,
    TOLERANCE_IN_MINUTES_S,
    is_real,
    is_recorded,
    learn_apparent,
    learn_separations,
    tolerance_s,
    with_apparent,
)
from knockon._models.knock_on.tracks import learn_tracks, possibly_single, with_single
from knockon._models.knock_on.uses import SECTION, both_ways, traversals

# A turn or a shared platform that only the delays show must keep at least this share of trains apart.
HOLDS_SHARE = 0.8


def learn_dependencies(days: Days, rules: Rules) -> tuple[Dependencies, Encounters]:
    """A first, rough readiness shows the separations. Those tell which trains ran free, to learn it anew."""
    events, whole_minutes = days.events, in_whole_minutes(days.events)
    running = days.running(Readiness.at_best(days.steps))
    is_free, apparent = np.ones(events.height, bool), []

    def separations(links: pl.DataFrame) -> pl.DataFrame:
        return learn_separations(links, days.worlds.draws, whole_minutes, assumed_s(rules))

    def mark_held_up(links: pl.DataFrame, places: pl.DataFrame) -> None:
        learnt = places.filter(pl.col("basis") != "assumed").select(*PLACE, "separation_s")
        apparent.append(learn_apparent(links, days.worlds.draws, whole_minutes))
        real = with_apparent(looked_up(links.filter(is_real), learnt, PLACE), apparent[-1])
        tolerance = pl.when(is_recorded).then(tolerance_s(whole_minutes)).otherwise(TOLERANCE_IN_MINUTES_S)
        is_free[rows(real.filter(pl.col("gap_s") <= pl.col("separation_s") + tolerance), "booked_on")] = False

    possible = separations(pair_links(waits.possible_turns(events, rules), running))
    is_certain = pl.col("shown") & (pl.col("holds_share") >= HOLDS_SHARE)
    learnt_turns = possible.filter(holds(rules, is_certain)).select(*PLACE, "pressed")
    turns = waits.turns(events, days.calls, days.calls, learnt_turns, rules)
    tracks = learn_tracks(events, days.worlds, turns)
    # Where meets leave it open, trains that wait for the opposing one show that the track is single.
    doubtful = both_ways(traversals(events)).join(possibly_single(tracks), on=SECTION, how="semi")
    tracks = with_single(
        tracks, separations(resource_links(followers(doubtful, running, turns), running)).filter("shown")
    )
    following = [
        followers(uses, running, turns) for uses in all_uses(events, turns, exclusive(tracks, rules))
    ]
    places = []
    for links in chain((resource_links(pairs, running) for pairs in following), [pair_links(turns, running)]):
        places.append(separations(links).filter((pl.col("situation") != "same side") | is_certain))
        mark_held_up(links, places[-1])

    connections = waits.connections(events, days.calls, turns)
    links = _connection_links(days, running, connections, is_free)
    held = separations(links).filter(holds(rules, pl.col("shown")))
    held = waits.learn_limits(links, held, tolerance_s(whole_minutes))
    held = held.filter(holds(rules, pl.col("limit_s") >= waits.SHORTEST_LIMIT_S))
    mark_held_up(links, held)
    readiness = Readiness.learn(days.steps, is_free)
    own_s: Floats = np.where(is_free, days.worlds.times[0] - readiness.times(days.steps)[0], np.nan)
    own_losses = OwnLosses.learn(days.steps.loss_classes(), own_s)
    everywhere = pl.concat([*places, held], how="diagonal")
    dependencies = Dependencies(
        everywhere,
        pl.concat(apparent),
        tracks,
        learnt_turns,
        readiness,
        own_losses,
        whole_minutes,
        days.calls,
        rules,
    )
    return dependencies, Encounters(following, dependencies.planned_waits(turns, connections))


def _connection_links(
    days: Days, running: Running, pairs: pl.DataFrame, is_free: NDArray[np.bool_]
) -> pl.DataFrame:
    """Without the losses that another dependency explains, or a feeder would be blamed for standing by."""
    is_open = is_free | (running.loss_s < PRESSED_S)
    links = pair_links(pairs.filter(pl.Series(is_open[rows(pairs, "event")])), running)
    return links.with_columns(delay_s=floats(days.events, delay)[rows(links, "event")])
