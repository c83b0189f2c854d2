"""The chance that two trains meet if their delays were independent.

Three delays matter: that with which a train wants its way, and those with which the other takes and
frees it. Each gets an empirical law per train number, shrunk to its line's, that to the law of its category
on this approach, and so on up to the law of all trains, so that a new train or line has a law too.
"""

import numpy as np
import polars as pl
from numba import njit
from numpy.typing import NDArray
from scipy import sparse

from knockon._models.calls import LINE

Shares = NDArray[np.float32]
Numbers = NDArray[np.integer]

STEP_S = 30
STEPS = np.arange(-6, 91)
"""Delays from 3 min early to 45 min late. A last bin holds later trains, and those that never came."""
SMOOTHING = 0.3
"""A train's few delays are smoothed by a normal kernel, with this share of the delay as deviation."""
SHORT_OVERLAP_S = 60
"""An overlap this short may only mean that the way cleared sooner than assumed."""
CHUNK = 5000

# From wide to narrow: the columns that define a group, and how many calls the wider law counts as.
LEVELS = {
    "all": (["role"], 0.01),
    "category": (["role", "category"], 30),
    "approach": (["role", "category", "station", "previous_station"], 20),
    "line": (["role", *LINE], 20),
    "train": (["role", *LINE, "train_number"], 10),
}


def groups_of(slots: pl.DataFrame) -> pl.DataFrame:
    """For each slot, its group's number at each level. Trains that start or end here are kept apart."""
    starts, dwells = pl.col("previous_station").is_null(), pl.col("dwell_s").is_not_null()
    return slots.with_columns(role=pl.struct("is_departure", starts, dwells)).select(
        pl.struct(keys).rank("dense").alias(level) - 1 for level, (keys, _) in LEVELS.items()
    )


class Laws:
    """One kind of delay, from each call's slot and its delay in steps. A law is a mixture of counts."""

    def __init__(self, groups: pl.DataFrame, slot: pl.Series, steps: pl.Series) -> None:
        never, slots = int(STEPS[-1]) + 1, groups.height
        bins = steps.fill_null(never).clip(int(STEPS[0]), never).to_numpy() - STEPS[0]
        ones = np.ones(len(bins), np.float32)
        by_slot = sparse.csr_array((ones, (slot.to_numpy(), bins)), (slots, len(STEPS) + 1))
        # Row 0 is the law of a train about which nothing at all is known: it is on time.
        counts, size = [sparse.csr_array(np.append(STEPS == 0, False)[None].astype(np.float32))], 1
        rows, shares = np.zeros((slots, 1), np.int32), np.ones((slots, 1), np.float32)
        self.mixtures = {}
        for level, (_, weight) in LEVELS.items():
            group = groups[level].to_numpy().astype(np.int32)
            counts.append(_membership(group) @ by_slot)
            total = counts[-1].sum(axis=1)[group] + np.float32(weight)
            rows = np.column_stack([rows, size + group])
            shares = np.column_stack([weight * shares, np.ones_like(total)]) / total[:, None]
            self.mixtures[level], size = (rows, shares), size + counts[-1].shape[0]
        self.counts = sparse.vstack(counts, format="csr")[:, :-1].toarray()

    def of(self, slots: Numbers, level: str) -> Shares:
        """The slots' laws without the last bin. A single train's few delays are smoothed."""
        rows, shares = (part[slots] for part in self.mixtures[level])
        starts = np.arange(len(slots) + 1) * rows.shape[1]
        mixture = sparse.csr_array((shares.ravel(), rows.ravel(), starts), (len(slots), len(self.counts)))
        laws: Shares = mixture @ self.counts
        return laws @ _SMOOTHER if level == "train" else laws


def independent_chances(pairs: pl.DataFrame, groups: pl.DataFrame, delays: pl.DataFrame) -> pl.DataFrame:
    """Per pair: `p_line` and `p_train` by the laws of those levels, and `p_short`, of a short overlap.

    `delays` has a row per call on record: `slot`, `wanted_s`, `start_s` and `end_s`.
    """
    wanting = delays.drop_nulls("wanted_s")
    wanted = Laws(groups, wanting["slot"], _nearest_step(wanting["wanted_s"]))
    # Rounding these up keeps `at or before` exact for times on the grid, where most records lie.
    start = Laws(groups, delays["slot"], -(-delays["start_s"] // STEP_S))
    same = delays["start_s"].equals(delays["end_s"])
    end = start if same else Laws(groups, delays["slot"], -(-delays["end_s"] // STEP_S))
    slot, other_slot, end_slot = (pairs[name].to_numpy() for name in ("slot", "other_slot", "end_slot"))
    after_start, after_end, after_short = (
        _nearest_step(pairs[name] + margin_s).to_numpy()
        for name, margin_s in (("after_start_s", 0), ("after_end_s", 0), ("after_end_s", SHORT_OVERLAP_S))
    )
    chances = np.zeros((pairs.height, 3), np.float32)
    for rows in _chunks(groups["line"].gather(pairs["slot"])):
        slots, own = np.unique(slot[rows], return_inverse=True)
        others, numbers = np.unique(np.append(other_slot[rows], end_slot[rows]), return_inverse=True)
        starter, ender = np.split(numbers, 2)
        for column, level in enumerate(("line", "train")):
            law, starts = wanted.of(slots, level), start.of(others, level)
            ends = starts if same else end.of(others, level)
            over = _at_or_before(ends, ender, law, own, after_end[rows])
            chances[rows, column] = _at_or_before(starts, starter, law, own, after_start[rows]) - over
        chances[rows, 2] = _at_or_before(ends, ender, law, own, after_short[rows]) - over
    return pl.DataFrame(chances.clip(0, 1), schema=["p_line", "p_train", "p_short"], orient="row")


@njit(cache=True, nogil=True)
def _at_or_before(laws: Shares, law_of: Numbers, wanted: Shares, wanted_of: Numbers, lead: Numbers) -> Shares:
    """Per pair, the chance that an event planned `lead` steps earlier has come when the way is wanted."""
    size, chances = laws.shape[1], np.zeros(len(lead), np.float32)
    for pair in range(len(lead)):
        law, own, ahead = laws[law_of[pair]], wanted[wanted_of[pair]], lead[pair]
        has_come, chance = law[: max(ahead, 0)].sum(), np.float32(0)
        for step in range(max(-ahead, 0), size):
            if step + ahead < size:
                has_come += law[step + ahead]
            chance += own[step] * has_come
        chances[pair] = chance
    return chances


def _chunks(order_by: pl.Series) -> list[Numbers]:
    """Rows of one station lie together, so that a chunk needs few laws."""
    order = order_by.arg_sort().to_numpy()
    return [order[first : first + CHUNK] for first in range(0, len(order), CHUNK)]


def _nearest_step(seconds: pl.Series) -> pl.Series:
    return (seconds + STEP_S // 2) // STEP_S


def _membership(group: Numbers) -> sparse.csr_array:
    size = len(group)
    return sparse.csr_array((np.ones(size, np.float32), (group, np.arange(size))), (group.max() + 1, size))


def _smoother() -> Shares:
    deviation = np.maximum(SMOOTHING * np.abs(STEPS), 0.01)[:, None]
    kernel = np.exp(-0.5 * ((STEPS - STEPS[:, None]) / deviation) ** 2)
    kernel[kernel < 1e-6] = 0
    return np.asarray(kernel / kernel.sum(axis=1, keepdims=True), np.float32)


_SMOOTHER = _smoother()
