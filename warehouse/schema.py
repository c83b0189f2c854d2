"""How a table or view is declared. One declaration gives its DDL, its checks and its documentation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple


class Column(NamedTuple):
    name: str
    type: str
    comment: str


SOURCE = Column("source", "VARCHAR", "Name of the source that the row comes from.")


def literal(text: str) -> str:
    """A string as SQL, for the statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


@dataclass(frozen=True)
class Table:
    name: str
    row: str
    """What one row is."""
    spec: str
    """One column per line: name, type, comment. `source` is put in front."""
    family: str | None = None
    """The model family whose refresh rewrites the table."""
    unit: str = "station"
    """The column that tells which rows a refresh of only some stations replaces."""

    @cached_property
    def columns(self) -> list[Column]:
        lines = [line for line in self.spec.splitlines() if line.strip()]
        return [SOURCE, *(Column(*line.split(maxsplit=2)) for line in lines)]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def ddl(self) -> list[str]:
        columns = ", ".join(f'"{column.name}" {column.type}' for column in self.columns)
        return [
            f"create table if not exists {self.name} ({columns})",
            f"comment on table {self.name} is {literal(self.row)}",
            *(f'comment on column {self.name}."{c.name}" is {literal(c.comment)}' for c in self.columns),
        ]


@dataclass(frozen=True)
class View:
    name: str
    row: str
    query: str
    comments: Mapping[str, str] = field(default_factory=dict)
    """What its columns mean, by name."""

    def ddl(self) -> list[str]:
        return [
            f"create or replace view {self.name} as {self.query}",
            f"comment on view {self.name} is {literal(self.row)}",
            *(
                f'comment on column {self.name}."{name}" is {literal(text)}'
                for name, text in self.comments.items()
            ),
        ]
