"""The `[[rules.dependency]]` settings: what a planner knows of the railway, overriding what is learnt."""

from typing import Literal, Self

from pydantic import Field, model_validator

from knockon._models.inputs import Input


class Dependency(Input):
    """One `[[rules.dependency]]`. A key that is left out matches all. Of several that fit, the last holds."""

    kind: Literal["platform", "headway", "crossing", "turn", "connection"]
    """The kind of dependency."""
    station: str | None = None
    """Only at this station code."""
    neighbour: str | None = None
    """Only on the section to this station code, in both directions."""
    line: str | None = None
    """Only the turns or connections in which this line waits."""
    by_line: str | None = None
    """Only those in which this line is waited for."""
    separation_s: float | None = Field(None, ge=0, le=7200)
    """The least time from the other train's event to this train's."""
    holds: bool | None = None
    """True makes a section single track, a connection held or a pair a turn. False removes the dependency."""
    limit_s: float | None = Field(None, ge=0, le=7200)
    """The departure delay up to which a connection is held."""

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.separation_s is None and self.holds is None and self.limit_s is None:
            raise ValueError("give at least one of separation_s, holds and limit_s")
        if self.limit_s is not None and self.kind != "connection":
            raise ValueError("only a connection has a limit_s")
        if (self.line or self.by_line) and self.kind not in ("turn", "connection"):
            raise ValueError("only a turn or a connection has a line and a by_line")
        if self.neighbour and self.kind not in ("headway", "crossing"):
            raise ValueError("only a headway or a crossing has a neighbour")
        return self
