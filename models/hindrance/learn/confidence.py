"""How far a suspect is to blame: the share of such cases that the placebo does not explain."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.hindrance.learn.placebo import SHOWN_Z, excess_z
from knockon._models.hindrance.learn.separations import PRESSED_S, is_real
from knockon._models.hindrance.learn.suspects import CLEAR_S, can_be_judged, did_wait, is_pair
from knockon._models.stats.arrays import Floats, floats, looked_up, rows, totals
from knockon._models.stats.groups import Rows, grouped

# Cases are compared in classes of the time from the way being clear to the event, and of the wait.
SLACKS_S = (-45, -15, -3.5, 3.5, 15, 45, 90, 150)
WAITS_S = (30, 90, 240)
# A train that goes within this time of the way being clear follows closely.
CLOSE_S = 40
# An excess of this many standard errors counts for nothing, and a larger one for ever more of itself.
CHANCE_Z = 1.2
# The confidence of all places counts as this many sure cases at each.
PRIOR_CASES = 8
# Each round takes the losses that the last one explained out of the comparison.
ROUNDS = 5
# A train that came more than this much after another was ready counts as this late.
LATEST_COMER_S = 600
# Two suspects share a loss only if each has this much confidence.
LIKELY = 0.5

_CLASS = ["situation", "estimated", "in_vain", "slack", "size"]
_PLACE = ["situation", "station"]


@dataclass(frozen=True)
class Confidence:
    classes: pl.DataFrame
    """`share`: the confidence of each class of cases, over all places."""
    places: pl.DataFrame
    """`factor`: by how much each place differs."""
    held_shares: pl.DataFrame
    """`held_share` per situation: how far trains are held for one that comes only after they are ready."""

    @classmethod
    def learn(cls, suspects: pl.DataFrame, draws: int) -> Self:
        """A loss that a real train caused says nothing of chance, so it is taken out of the placebo."""
        cases = _classed(suspects)
        (number, classes), (place, places) = grouped(cases, _CLASS), grouped(cases, _PLACE)
        real, event, wait_s = rows(cases, "world") == 0, rows(cases, "booked_on"), floats(cases, "held_s")
        weight, explained = np.ones(cases.height), np.zeros(rows(suspects, "booked_on").max(initial=0) + 1)

        def counts(group: Rows, size: int, value: Floats) -> tuple[Floats, Floats]:
            return totals(group, value * real, size), totals(group, value * ~real, size) / draws

        # Where separations vary, the excess spreads over many thin classes, which then count together.
        is_exact = pl.col("slack") == int(np.searchsorted(SLACKS_S, 0))
        wider, _ = grouped(classes.with_columns(slack=is_exact), _CLASS)
        is_shown = _shown(classes, *counts(number, classes.height, weight), draws)
        for _ in range(ROUNDS):
            seen, by_chance = counts(number, classes.height, weight)
            together = excess_z(totals(wider, seen), totals(wider, by_chance), draws)[wider]
            z = np.maximum(excess_z(seen, by_chance, draws), together)
            share = is_shown * _unexplained(seen, by_chance, z)
            here, here_by_chance = counts(place, places.height, weight * share[number])
            expected, _ = counts(place, places.height, weight * share[number] ** 2)
            factor = ((here - here_by_chance + PRIOR_CASES) / (expected + PRIOR_CASES)).clip(0)
            confidence = np.minimum(1, share[number] * factor[place])
            chosen = np.flatnonzero(real)[_best(event[real], confidence[real], wait_s[real])]
            explained[event[chosen]] = confidence[chosen]
            weight = 1 - explained[event]
            weight[chosen] = 1
        came_later = chosen[floats(cases, "since_s")[chosen] > PRESSED_S]
        explained[event[came_later]] = 0
        held_shares = _held_shares(suspects, 1 - explained[rows(suspects, "booked_on")], draws)
        return cls(classes.with_columns(share=share), places.with_columns(factor=factor), held_shares)

    def blame(self, suspects: pl.DataFrame) -> pl.DataFrame:
        """For each event and world, the likeliest suspect or two, with its `delay_s` and `confidence`."""
        cases = _classed(suspects).filter(can_be_judged)
        cases = looked_up(looked_up(cases, self.classes, _CLASS), self.places, _PLACE)
        cases = looked_up(cases, self.held_shares, ["situation"])
        like = self.classes.group_by(_CLASS[:-1]).agg(like_share=pl.col("share").median())
        cases = looked_up(cases, like, _CLASS[:-1]).with_columns(share=pl.coalesce("share", "like_share"))
        queued_s = pl.col("queued_s").cast(pl.Float64)
        cases = cases.with_columns(
            confidence=(pl.col("share") * pl.col("factor").fill_null(1)).clip(0, 1).round(3),
            delay_s=(queued_s + pl.col("held_share").fill_null(0) * (pl.col("held_s") - queued_s)).round(),
        ).filter(pl.col("confidence") > 0, pl.col("delay_s") > 0)
        key = rows(cases, "world") * 2**32 + rows(cases, "booked_on")
        cases = cases.with_columns(key=key)
        of_each = 2 * key + floats(cases, is_pair).astype(np.int64)
        return _in_layers(cases[_best(of_each, floats(cases, "confidence"), floats(cases, "delay_s"))])


def _in_layers(cases: pl.DataFrame) -> pl.DataFrame:
    """A train may wait for its stock or feeder, and then for the track. Otherwise one cause has it all."""
    delay_s, spare_s = pl.col("delay_s"), pl.col("slack_s").filter(is_pair).first().over("key")
    both_count = (pl.len().over("key") == 2) & (pl.col("confidence").min().over("key") >= LIKELY)
    both_count &= spare_s >= PRESSED_S
    until_clear_s = pl.when(spare_s <= CLEAR_S).then(delay_s - spare_s).otherwise(delay_s)
    layer_s = pl.when(is_pair).then(until_clear_s).otherwise(pl.min_horizontal(delay_s, spare_s))
    layers = cases.filter(both_count.fill_null(False)).with_columns(delay_s=layer_s.round())
    single = cases.join(layers, on="key", how="anti", maintain_order="left")
    single = single[_best(rows(single, "key"), floats(single, "confidence"), floats(single, "delay_s"))]
    return pl.concat([single, layers.filter(delay_s > 0)]).sort("key", maintain_order=True)


def _classed(suspects: pl.DataFrame) -> pl.DataFrame:
    cases = suspects.filter(did_wait)
    return cases.with_columns(
        slack=np.searchsorted(SLACKS_S, floats(cases, "slack_s")),
        size=np.searchsorted(WAITS_S, floats(cases, "held_s")),
    )


def _shown(classes: pl.DataFrame, seen: Floats, by_chance: Floats, draws: int) -> NDArray[np.bool_]:
    """Whether each class's situation holds trains up at all, judged by its longer waits at some closeness."""
    situation, _ = grouped(classes, ["situation"])
    shown = np.zeros(classes.height, bool)
    for within_s in (0, CLOSE_S, np.inf):
        low, high = np.searchsorted(SLACKS_S, [-within_s, within_s]).tolist()
        counted = floats(classes, pl.col("slack").is_between(low, high) & (pl.col("size") > 0))
        z = excess_z(totals(situation, counted * seen), totals(situation, counted * by_chance), draws)
        shown |= (z >= SHOWN_Z)[situation]
    return shown


def _unexplained(seen: Floats, by_chance: Floats, z: Floats) -> Floats:
    trust = 1 - (CHANCE_Z / np.maximum(z, CHANCE_Z)) ** 2
    return np.maximum(seen - by_chance, 0) / np.maximum(seen, 1e-9) * trust


def _best(key: Rows, confidence: Floats, wait_s: Floats) -> Rows:
    """The position of each key's case that explains most time."""
    order = np.lexsort((-confidence * wait_s, key))
    return order[np.diff(key[order], prepend=-1) != 0]


def _held_shares(suspects: pl.DataFrame, weight: Floats, draws: int) -> pl.DataFrame:
    """Where trains go as they come, one falls behind a later one by its own loss, as often as by chance."""
    lead_s = pl.col("since_s").cast(pl.Float64).clip(0, LATEST_COMER_S) * pl.col("weight")
    fell_behind = suspects.with_columns(weight=weight).filter(
        pl.col("since_s") > PRESSED_S, pl.col("slack_s") <= CLEAR_S, pl.col("since_s") <= pl.col("loss_s")
    )
    totals = fell_behind.group_by("situation").agg(
        seen=lead_s.filter(is_real).sum(),
        by_chance=lead_s.filter(~is_real).sum() / draws,
        error=((lead_s**2).sum() / draws).sqrt(),
    )
    seen, by_chance = floats(totals, "seen"), floats(totals, "by_chance")
    z = (seen - by_chance) / np.maximum(floats(totals, "error"), 1)
    return totals.select("situation", held_share=_unexplained(seen, by_chance, z))
