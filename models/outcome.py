"""What every model returns."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

NoteKind = Literal["not possible", "assumed", "bias", "failed"]


@dataclass(frozen=True)
class Note:
    kind: NoteKind
    note: str
    station: str | None = None


@dataclass
class Outcome:
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    """Frames by warehouse table, with every declared column but `source`."""
    scores: list[pl.DataFrame] = field(default_factory=list)
    """From `models.scoring.compare` or `models.scoring.unscored`."""
    notes: list[Note] = field(default_factory=list)

    def include(self, parts: Iterable["Outcome"]) -> None:
        """Add the rows, scores and notes of some stations or corridors, in order."""
        tables = defaultdict(list)
        for part in parts:
            self.scores += part.scores
            self.notes += part.notes
            for name, table in part.tables.items():
                tables[name].append(table)
        self.tables |= {name: pl.concat(found, how="diagonal_relaxed") for name, found in tables.items()}

    def copy(self) -> "Outcome":
        """For adding to an outcome that is kept as it is."""
        return Outcome(dict(self.tables), list(self.scores), list(self.notes))

    def note(self, kind: NoteKind, text: str, station: str | None = None) -> None:
        self.notes.append(Note(kind, text, station))

    @contextmanager
    def isolated(self, station: str) -> Iterator[None]:
        """Let the other stations go on if this one fails. The failure is stored and fails the run."""
        try:
            yield
        except Exception as error:
            self.note("failed", f"{type(error).__name__}: {error}", station)
