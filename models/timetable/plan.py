"""What the timetable alone tells: which train may be in which other's way, and how close the two are."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.groups import Rows, in_order, key_of
from knockon._models.piles import Pile, Stack, piled, taken
from knockon._models.timetable.tally import FOLDS, Tally

PAIRS_AT_ONCE = 100_000

follows = pl.col("after_start_s") >= 0


@dataclass(frozen=True)
class Plan:
    """The work is done once per slot and pair of slots, however many days they repeat."""

    slots: pl.DataFrame
    """The columns of `slots.SLOT`, and `is_departure` if the train waits to leave and not to arrive."""
    pairs: pl.DataFrame
    """A `slot` that wants what `other_slot` takes and `end_slot` frees. Its index is `pair`.

    `after_start_s` and `after_end_s` run from those two planned moments to the one at which it is wanted.
    Each `situation` of a `kind` is calibrated by itself.
    """

    def described(self, pairs: pl.DataFrame, columns: Iterable[str] | None = None) -> pl.DataFrame:
        """Some of the pairs with all or these columns of both slots, the other train's as `other_...`."""
        own, others = self.slots, self.slots.rename(lambda name: f"other_{name}")
        if columns is not None:
            own, others = (
                side.select(name for name in columns if name in side.columns) for side in (own, others)
            )
        sides = ((own, "slot"), (others, "other_slot"))
        return pairs.hstack([column.gather(pairs[slot]) for side, slot in sides for column in side])


def in_batches(pairs: Rows) -> list[Rows]:
    return np.array_split(pairs, len(pairs) // PAIRS_AT_ONCE + 1)


class Total:
    """The tallies of the parts as one. Parts by days must come in order."""

    def __init__(self) -> None:
        self._keys, self._numbers = np.zeros(0, np.uint64), np.zeros(0, np.uint32)
        self._record = np.zeros((0, FOLDS, 3), np.float32)
        self._pairs, self._coming, self._unforeseen = Stack(), Stack(), Stack()

    def add(self, part: Tally) -> None:
        keys = part.pairs.select(key_of(*part.pairs.drop("first_row").columns)).to_series().to_numpy()
        by_key = np.argsort(keys)
        place = np.searchsorted(self._keys, keys[by_key])
        is_known = place < len(self._keys)
        is_known[is_known] = self._keys[place[is_known]] == keys[by_key[is_known]]
        number, new = np.empty(len(keys), np.uint32), np.sort(by_key[~is_known])
        number[by_key[is_known]] = self._numbers[place[is_known]]
        number[new] = len(self._keys) + np.arange(len(new))
        self._keys = np.insert(self._keys, place[~is_known], keys[by_key[~is_known]])
        self._numbers = np.insert(self._numbers, place[~is_known], number[by_key[~is_known]])
        self._record.resize((len(self._keys), FOLDS, 3), refcheck=False)
        for some in in_batches(np.arange(len(number))):
            self._record[number[some]] += part.record[some]
        self._pairs.add(taken(part.pairs, new))
        self._coming.add(_renumbered(part.coming, number))
        self._unforeseen.add(part.unforeseen)

    def close(self) -> Tally:
        """With the pairs in the order in which they first meet."""
        whole = Tally(
            self._pairs.whole(), piled(self._record), self._coming.whole(), self._unforeseen.whole()
        )
        del self._record, self._keys, self._numbers
        if whole.pairs["first_row"].is_sorted():
            return whole
        order = in_order(whole.pairs["first_row"])
        meetings = _renumbered(whole.coming, in_order(order).astype(np.uint32))
        record = Pile()
        for some in in_batches(order):
            record.add(whole.record[some])
        return Tally(
            taken(whole.pairs, order),
            record.whole(),
            taken(meetings, in_order(meetings["row"])),
            whole.unforeseen,
        )


def _renumbered(meetings: pl.DataFrame, pairs: NDArray[np.uint32]) -> pl.DataFrame:
    return meetings.with_columns(pair=pairs[meetings["pair"].to_numpy()])
