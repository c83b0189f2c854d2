"""What the timetable alone tells: which train may be in which other's way, and how close the two are."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.groups import in_order, key_of
from knockon._models.timetable.tally import FOLDS, Tally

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


def summed(tallies: Iterable[Tally]) -> Tally:
    """All parts as one, with the pairs in the order in which they first meet. Parts by days come in order."""
    known_keys, known_pairs = np.zeros(0, np.uint64), np.zeros(0, np.uint32)
    record = np.zeros((0, FOLDS, 3), np.float32)
    pairs, coming, unforeseen = [], [], []
    for part in tallies:
        keys = part.pairs.select(key_of(*part.pairs.drop("first_row").columns)).to_series().to_numpy()
        by_key = np.argsort(keys)
        place = np.searchsorted(known_keys, keys[by_key])
        is_known = place < len(known_keys)
        is_known[is_known] = known_keys[place[is_known]] == keys[by_key[is_known]]
        number, new = np.empty(len(keys), np.uint32), np.sort(by_key[~is_known])
        number[by_key[is_known]], number[new] = (
            known_pairs[place[is_known]],
            len(record) + np.arange(len(new)),
        )
        known_keys = np.insert(known_keys, place[~is_known], keys[by_key[~is_known]])
        known_pairs = np.insert(known_pairs, place[~is_known], number[by_key[~is_known]])
        record.resize((len(known_keys), FOLDS, 3), refcheck=False)
        record[number] += part.record
        pairs.append(part.pairs[new])
        coming.append(_renumbered(part.coming, number))
        unforeseen.append(part.unforeseen)
    whole = Tally(pl.concat(pairs, rechunk=True), record, pl.concat(coming), pl.concat(unforeseen))
    if whole.pairs["first_row"].is_sorted():
        return whole
    order = in_order(whole.pairs["first_row"])
    meetings = _renumbered(whole.coming, in_order(order).astype(np.uint32))
    return Tally(whole.pairs[order], record[order], meetings[in_order(meetings["row"])], whole.unforeseen)


def _renumbered(meetings: pl.DataFrame, pairs: NDArray[np.uint32]) -> pl.DataFrame:
    return meetings.with_columns(pair=pairs[meetings["pair"].to_numpy()])
