"""A family's outcome while it waits to be stored."""

from pathlib import Path
from typing import NamedTuple, Self

import polars as pl

from knockon._models.outcome import Note, Outcome

# Larger tables wait on disk, so that the other families have the memory.
MOST_BYTES_HELD = 5_000_000


class Computed(NamedTuple):
    tables: dict[str, pl.LazyFrame]
    scores: list[pl.DataFrame]
    notes: list[Note]

    @classmethod
    def of(cls, outcome: Outcome, scratch: Path) -> Self:
        def waiting(name: str, table: pl.DataFrame) -> pl.LazyFrame:
            if table.estimated_size() <= MOST_BYTES_HELD:
                return table.lazy()
            scratch.mkdir(exist_ok=True)
            table.write_ipc(path := scratch / f"{name}.arrow", compression="lz4")
            return pl.scan_ipc(path, glob=False)

        return cls(
            {name: waiting(name, table) for name, table in outcome.tables.items()},
            outcome.scores,
            outcome.notes,
        )
