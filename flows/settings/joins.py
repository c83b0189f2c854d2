"""The `[joins.NAME]` settings."""

from typing import Self

from pydantic import Field, model_validator

from knockon._models.inputs import Input


class Join(Input):
    timetable: str
    """The source that gives the planned times, lines and platforms."""
    delays: str
    """The source that gives the actual times. The join covers its days."""
    tolerance_min: float = Field(15, ge=0, le=600)
    """Most by which the two planned times of one call may differ."""
    warn_below: float = Field(0.8, ge=0, le=1)
    """Warn when a smaller share of the delay source's calls is found in the timetable."""

    @model_validator(mode="after")
    def _has_two_sources(self) -> Self:
        if self.timetable == self.delays:
            raise ValueError("timetable and delays must be two different sources")
        return self
