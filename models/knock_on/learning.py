"""Learning the dependencies from the training days."""

import numpy as np
import polars as pl

from knockon._models.calls import Rules
from knockon._models.knock_on import waits
from knockon._models.knock_on.days import Days
from knockon._models.knock_on.dependencies import Dependencies, all_uses, assumed_s, exclusive, holds
from knockon._models.knock_on.events import Floats, delay, floats, in_whole_minutes, looked_up, rows
from knockon._models.knock_on.links import PLACE, Running, pair_links, resource_links
from knockon._models.knock_on.readiness import OwnLosses, Readiness
from knockon._models.knock_on.separations import PRESSED_S, is_real, learn_separations, tolerance_s
from knockon._models.knock_on.tracks import learn_tracks


def learn_dependencies(days: Days, rules: Rules) -> Dependencies:
    """A first, rough readiness shows the separations. Those tell which trains ran free, to learn it anew."""
    events, whole_minutes = days.events, in_whole_minutes(days.events)
    running = days.running(Readiness.learn(days.steps, np.ones(events.height, bool)))
    is_free = np.ones(events.height, bool)

    def separations(links: pl.DataFrame) -> pl.DataFrame:
        return learn_separations(links, days.worlds.draws, whole_minutes, assumed_s(rules))

    def mark_held_up(links: pl.DataFrame, places: pl.DataFrame) -> None:
        learnt = places.filter(pl.col("basis") != "assumed").select(*PLACE, "separation_s")
        slack_s = pl.col("gap_s") - pl.col("separation_s")
        tight = looked_up(links.filter(is_real), learnt, PLACE).filter(
            slack_s.abs() <= tolerance_s(whole_minutes)
        )
        is_free[rows(tight, "booked_on")] = False

    possible = separations(pair_links(waits.possible_turns(events, rules), running))
    is_turn = pl.col("shown") & (pl.col("holds_share") >= waits.TURN_HOLDS_SHARE)
    learnt_turns = possible.filter(holds(rules, is_turn)).select(*PLACE, "pressed")
    turns = waits.turns(events, days.calls, days.calls, learnt_turns, rules)
    tracks, places = learn_tracks(events, days.worlds), []
    for uses in (*all_uses(events, turns, exclusive(tracks, rules)), None):
        links = pair_links(turns, running) if uses is None else resource_links(uses, running)
        places.append(separations(links))
        mark_held_up(links, places[-1])

    links = _connection_links(days, running, turns, is_free)
    held = separations(links).filter(holds(rules, pl.col("shown")))
    mark_held_up(links, held)
    held = waits.learn_limits(links, held, tolerance_s(whole_minutes))
    readiness = Readiness.learn(days.steps, is_free)
    own_s: Floats = np.where(is_free, days.worlds.times[0] - readiness.times(days.steps)[0], np.nan)
    own_losses = OwnLosses.learn(days.steps.loss_classes(), own_s)
    everywhere = pl.concat([*places, held], how="diagonal")
    return Dependencies(
        everywhere, tracks, learnt_turns, readiness, own_losses, whole_minutes, days.calls, rules
    )


def _connection_links(days: Days, running: Running, turns: pl.DataFrame, is_free: np.ndarray) -> pl.DataFrame:
    """Without the losses that another dependency explains, or a feeder would be blamed for standing by."""
    pairs = waits.connections(days.events, days.calls)
    pairs = pairs.join(turns, on=["event", "by_event"], how="anti", maintain_order="left")
    is_open = is_free | (running.loss_s < PRESSED_S)
    links = pair_links(pairs.filter(pl.Series(is_open[rows(pairs, "event")])), running)
    return links.with_columns(delay_s=floats(days.events, delay)[rows(links, "event")])
