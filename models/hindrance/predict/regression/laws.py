"""The chance that two trains conflict if their delays are independent.

Three delays matter: the delay with which a train wants a resource, and the delays with which the other train
takes it and frees it. Each has an empirical distribution, or law, per train number. That law is shrunk
towards the line's, the line's towards that of the category on this approach, and so on up to the law of all
trains. A new train or line therefore has a law too.

Example: train 1 is planned to hold a platform from 10:00 to 10:02, and train 2 wants it at 10:05. If train 2
is on time, they conflict when train 1 takes the platform at most 5 min late and frees it over 3 min late. The
chance of that is averaged over all of train 2's possible delays.
"""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numba import njit
from numpy.typing import NDArray
from scipy import sparse

from knockon._models.records.calls import LINE
from knockon._models.stats.groups import first_rows, group_numbers, in_order

Shares = NDArray[np.float32]
Numbers = NDArray[np.integer]

STEP_S = 30
STEPS = np.arange(-6, 91)
"""Delays from 3 min early to 45 min late. A last bin holds later trains, and those that never came."""
SMOOTHING = 0.3
"""A train's law is smoothed by a normal kernel, whose standard deviation is this share of the delay."""
SHORT_OVERLAP_S = 60
"""An overlap this short may only mean that the way cleared sooner than assumed."""
CHUNK = 5000

# From wide to narrow: the columns that define a group, and how many calls the wider law counts as.
LEVELS: dict[str, tuple[list[str], float]] = {
    "all": ([], 0.01),
    "category": (["category"], 30),
    "approach": (["category", "station", "previous_station"], 20),
    "line": (LINE, 20),
    "train": ([*LINE, "train_number"], 10),
}
_ROLE = ["is_departure", "starts", "dwells"]

MET = ["slot", "other_slot", "end_slot", "after_start_s", "after_end_s"]
"""The columns of a pair on which its chances depend."""


def groups_of(slots: pl.DataFrame) -> pl.DataFrame:
    """For each slot, its group's number at each level. Trains that start or end here are kept apart."""
    roles = slots.with_columns(
        starts=pl.col("previous_station").is_null(), dwells=pl.col("dwell_s").is_not_null()
    )
    return pl.DataFrame({level: group_numbers(roles, [*_ROLE, *keys]) for level, (keys, _) in LEVELS.items()})


def like_pairs(pairs: pl.DataFrame, groups: pl.DataFrame) -> tuple[NDArray[np.int32], pl.DataFrame]:
    """Group the pairs that have the same chances under the lines' laws, so that each group is computed once.

    Returns each pair's group number, and one pair of each group.
    """
    law = pl.lit(pl.Series(group_numbers(groups, ["approach", "line"]), dtype=pl.UInt32))
    keys = pairs.select(
        *(law.gather(pl.col(name)).alias(name) for name in MET[:3]),
        *(_nearest_step(pairs[name]) for name in MET[3:]),
    )
    like = group_numbers(keys, MET)
    return like.astype(np.int32), pairs.select(MET)[first_rows(like)]


class Delays(NamedTuple):
    """Histograms of the three delays, with a row per slot and a column per step of `STEP_S`."""

    wanted: sparse.csr_array
    start: sparse.csr_array
    end: sparse.csr_array

    @classmethod
    def of(cls, rows: pl.DataFrame, slots: int) -> Self:
        """From a row per call on record: `slot`, `wanted_s`, `start_s` and `end_s`."""
        wanting, never = rows.drop_nulls("wanted_s"), int(STEPS[-1]) + 1

        def counts(slot: pl.Series, steps: pl.Series) -> sparse.csr_array:
            bins = steps.fill_null(never).clip(int(STEPS[0]), never).to_numpy() - int(STEPS[0])
            cells = slot.to_numpy().astype(np.int32), bins.astype(np.int32)
            return sparse.csr_array((np.ones(len(bins), np.float32), cells), (slots, len(STEPS) + 1))

        # Rounding these up keeps `at or before` exact for times on the grid, where most records lie.
        start = end = counts(rows["slot"], -(-rows["start_s"] // STEP_S))
        if not rows["end_s"].equals(rows["start_s"]):
            end = counts(rows["slot"], -(-rows["end_s"] // STEP_S))
        return cls(counts(wanting["slot"], _nearest_step(wanting["wanted_s"])), start, end)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(reduce(operator.add, counts) for counts in zip(*parts, strict=True)))


class Laws:
    """The laws of one of the three delays. A slot's law is a weighted mixture of its groups' histograms."""

    def __init__(self, groups: pl.DataFrame, by_slot: sparse.csr_array) -> None:
        # Row 0 is the law of a train about which nothing at all is known: it is on time.
        counts, size = [sparse.csr_array(np.append(STEPS == 0, False)[None].astype(np.float32))], 1
        rows, shares = np.zeros((groups.height, 1), np.int32), np.ones((groups.height, 1), np.float32)
        self.mixtures = {}
        for level, (_, weight) in LEVELS.items():
            group = groups[level].to_numpy().astype(np.int32)
            counts.append(_membership(group) @ by_slot)
            total = counts[-1].sum(axis=1)[group] + np.float32(weight)
            rows = np.column_stack([rows, size + group])
            shares = np.column_stack([weight * shares, np.ones_like(total)]) / total[:, None]
            self.mixtures[level], size = (rows, shares), size + counts[-1].shape[0]
        # The trains' histograms are many and nearly empty, so they stay sparse. The wider groups' are dense.
        self.of_trains, self.counts = counts.pop(), sparse.vstack(counts, format="csr").toarray()

    def of(self, slots: Numbers, level: str) -> Shares:
        """The slots' laws without the last bin. A single train's few delays are smoothed."""
        rows, shares = self.mixtures[level][0][slots], self.mixtures[level][1][slots]
        if level != "train":
            return self._mixed(rows, shares)[:, :-1].copy()
        own = self.of_trains[rows[:, -1] - len(self.counts)].toarray() * shares[:, -1:]
        return np.asarray((own + self._mixed(rows[:, :-1], shares[:, :-1]))[:, :-1] @ _SMOOTHER)

    def _mixed(self, rows: Numbers, shares: Shares) -> Shares:
        starts = np.arange(len(rows) + 1, dtype=np.int32) * rows.shape[1]
        mixture = sparse.csr_array((shares.ravel(), rows.ravel(), starts), (len(rows), len(self.counts)))
        return np.asarray(mixture @ self.counts)


class Independent:
    def __init__(self, groups: pl.DataFrame, delays: Delays) -> None:
        self.wanted, self.start = Laws(groups, delays.wanted), Laws(groups, delays.start)
        self.end = Laws(groups, delays.end) if (delays.start != delays.end).nnz else self.start
        self.place = in_order(in_order(groups["approach"]))

    def chances(self, pairs: pl.DataFrame, level: str) -> Shares:
        """Per pair, by the laws of that level: the chance of a conflict, and that of a short overlap."""
        slot, other_slot, end_slot = (pairs[name].to_numpy() for name in MET[:3])
        after_start, after_end, after_short = (
            _nearest_step(pairs[name] + margin_s).to_numpy()
            for name, margin_s in (("after_start_s", 0), ("after_end_s", 0), ("after_end_s", SHORT_OVERLAP_S))
        )
        chances, order = np.zeros((pairs.height, 2), np.float32), in_order(self.place[slot])
        # The pairs of one approach lie together, so that a chunk needs few laws.
        for rows in (order[first : first + CHUNK] for first in range(0, len(order), CHUNK)):
            slots, own = np.unique(slot[rows], return_inverse=True)
            others, numbers = np.unique(np.append(other_slot[rows], end_slot[rows]), return_inverse=True)
            starter, ender = np.split(numbers, 2)
            law, starts = self.wanted.of(slots, level), self.start.of(others, level) @ _SO_FAR
            ends = starts if self.end is self.start else self.end.of(others, level) @ _SO_FAR
            over = _at_or_before(ends, ender, law, own, after_end[rows])
            chances[rows, 0] = _at_or_before(starts, starter, law, own, after_start[rows]) - over
            chances[rows, 1] = _at_or_before(ends, ender, law, own, after_short[rows]) - over
        return chances.clip(0, 1)


@njit(cache=True, nogil=True, fastmath=True)
def _at_or_before(cdfs: Shares, cdf_of: Numbers, wanted: Shares, wanted_of: Numbers, lead: Numbers) -> Shares:
    """Per pair, the chance that the other train's event has happened by the time the resource is wanted.

    The other train's event is planned `lead` steps before that time.
    """
    size, chances = cdfs.shape[1], np.zeros(len(lead), np.float32)
    for pair in range(len(lead)):
        ahead = min(max(lead[pair], -size), size)
        cdf, own = cdfs[cdf_of[pair], max(ahead, 0) :], wanted[wanted_of[pair], max(-ahead, 0) :]
        chance, beyond, rest = np.float32(0), np.float32(0), own[min(len(cdf), len(own)) :]
        for step in range(len(own) - len(rest)):
            chance += own[step] * cdf[step]
        for step in range(len(rest)):
            beyond += rest[step]
        chances[pair] = chance + beyond * cdfs[cdf_of[pair], -1]
    return chances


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
_SO_FAR = np.triu(np.ones((len(STEPS),) * 2, np.float32))
"""Turns laws into cumulative ones, faster than `cumsum` does."""
