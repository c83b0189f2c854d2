"""The confidence in a suspect: the share of similar cases that the placebo does not explain.

Suspects are sorted into classes of similar cases. Each class is counted in the records and under the placebo,
where the other train cannot have been the cause. The excess in the records is taken to be real.

Example: train 2 is usually ready at 10:02:00 but leaves at 10:04:40, 10 s after train 1 has cleared the
single track. Suppose that its class (opposing trains, a slack of 3.5 to 15 s, a wait of 90 to 240 s) has 100
cases in the records and 20 under one placebo. The excess is 80% of the cases, at a z-score of 7.3. It is
weighted by 1 − (1.2 / 7.3)² = 0.97, which gives a confidence of 0.78 at an average station.
"""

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

# The class boundaries for a case's slack (from the way being clear to the event) and for its wait.
SLACKS_S = (-45, -15, -3.5, 3.5, 15, 45, 90, 150)
WAITS_S = (30, 90, 240)
# A train whose slack is within this many seconds of zero counts as following closely.
CLOSE_S = 40
# An excess over the placebo is ignored up to this z-score, and weighted by 1 − (CHANCE_Z / z)² above it.
CHANCE_Z = 1.2
# A station's factor is shrunk towards 1 by a prior that weighs as much as this many certain cases.
PRIOR_CASES = 8
# The number of iterations. Each one discounts the losses that the previous one put down to a real train.
ROUNDS = 5
# In `_held_shares`, `since_s` is capped at this, so that a few very late trains do not dominate the sums.
LATEST_COMER_S = 600
# A loss is split between two suspects only if each has at least this confidence.
LIKELY = 0.5

_CLASS = ["situation", "estimated", "in_vain", "slack", "size"]
_PLACE = ["situation", "station"]


@dataclass(frozen=True)
class Confidence:
    classes: pl.DataFrame
    """`share` is the confidence of each class of cases, pooled over all stations."""
    places: pl.DataFrame
    """`factor` multiplies that share, per situation and station."""
    held_shares: pl.DataFrame
    """`held_share` per situation: the share of a wait to blame for the time before the other train came.

    It is near 0 where trains go first come, first served, and higher where dispatchers hold a ready train for
    one that is still to come.
    """

    @classmethod
    def learn(cls, suspects: pl.DataFrame, draws: int) -> Self:
        """Estimate the confidences from the suspects of the records and of `draws` placebos.

        A loss that a real train caused also appears under the placebo, where it would inflate the count of
        chance cases. So each round weights the other suspects of an event by 1 − the confidence of its best
        real suspect, and then estimates again.
        """
        cases = _classed(suspects)
        (number, classes), (place, places) = grouped(cases, _CLASS), grouped(cases, _PLACE)
        real, event, wait_s = rows(cases, "world") == 0, rows(cases, "booked_on"), floats(cases, "held_s")
        weight, explained = np.ones(cases.height), np.zeros(rows(suspects, "booked_on").max(initial=0) + 1)

        def counts(group: Rows, size: int, value: Floats) -> tuple[Floats, Floats]:
            return totals(group, value * real, size), totals(group, value * ~real, size) / draws

        # Where separations vary, the excess is spread over many small slack classes. So a class may also use
        # the z-score of all slack classes pooled, with the class around zero slack kept apart.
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
        """Choose the suspect to blame for each event and world, and add its `delay_s` and `confidence`.

        The suspect with the greatest confidence × delay is chosen. An event can keep two suspects, as
        `_in_layers` describes. A class that training did not have takes the median share of the classes that
        differ from it only in the length of the wait.
        """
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
    """Divide each event's loss between its best turn or connection and its best suspect on the track.

    A train may wait first for its stock or feeder and then for the track. Both suspects are kept if both are
    `LIKELY` and the train left at least `PRESSED_S` after the stock or feeder allowed. The track then gets at
    most that last part of the wait. Otherwise the suspect that explains more time gets the whole loss.
    """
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
    """The suspects that pass `did_wait`, with their class of slack (`slack`) and of wait (`size`)."""
    cases = suspects.filter(did_wait)
    return cases.with_columns(
        slack=np.searchsorted(SLACKS_S, floats(cases, "slack_s")),
        size=np.searchsorted(WAITS_S, floats(cases, "held_s")),
    )


def _shown(classes: pl.DataFrame, seen: Floats, by_chance: Floats, draws: int) -> NDArray[np.bool_]:
    """For each class, whether its situation holds trains up at all.

    It does if the waits over 30 s exceed the placebo's by `SHOWN_Z` standard errors in one of three ranges of
    slack: around zero, within about `CLOSE_S`, or any.
    """
    situation, _ = grouped(classes, ["situation"])
    shown = np.zeros(classes.height, bool)
    for within_s in (0, CLOSE_S, np.inf):
        low, high = np.searchsorted(SLACKS_S, [-within_s, within_s]).tolist()
        counted = floats(classes, pl.col("slack").is_between(low, high) & (pl.col("size") > 0))
        z = excess_z(totals(situation, counted * seen), totals(situation, counted * by_chance), draws)
        shown |= (z >= SHOWN_Z)[situation]
    return shown


def _unexplained(seen: Floats, by_chance: Floats, z: Floats) -> Floats:
    """The share of the cases seen that exceeds chance, discounted where the z-score is low."""
    trust = 1 - (CHANCE_Z / np.maximum(z, CHANCE_Z)) ** 2
    return np.maximum(seen - by_chance, 0) / np.maximum(seen, 1e-9) * trust


def _best(key: Rows, confidence: Floats, wait_s: Floats) -> Rows:
    """For each key, the position of the case with the greatest confidence × wait."""
    order = np.lexsort((-confidence * wait_s, key))
    return order[np.diff(key[order], prepend=-1) != 0]


def _held_shares(suspects: pl.DataFrame, weight: Floats, draws: int) -> pl.DataFrame:
    """Estimate `held_share` per situation, from the trains that went behind one that came after them.

    Under first come, first served, a train falls behind a later train only through a loss of its own, and
    that happens as often under the placebo. An excess in the records shows that dispatchers held the train.
    """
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
