"""The `[sources.NAME]` settings."""

from typing import Self

from pydantic import PositiveFloat, PositiveInt, model_validator

from ingest.formats import FORMATS, ReadOptions
from models.inputs import Input

RDT_URL = "https://opendata.rijdendetreinen.nl/public/services/services-{month}.csv.gz"


class Source(Input):
    format: str | None = None
    url: str | None = None
    """Address to pull; `{month}` stands for YYYY-MM."""
    path: str | None = None
    """File or folder to load, relative to the home folder."""
    timezone: str | None = None
    timeout_s: PositiveFloat = 60
    attempts: PositiveInt = 4

    @model_validator(mode="after")
    def _names_a_format(self) -> Self:
        if self.format and self.format not in FORMATS:
            raise ValueError(f"there is no format {self.format!r}; choose from {', '.join(FORMATS)}")
        return self

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(timezone=self.timezone)


DEFAULT_SOURCES = {"rdt": Source(format="rdt", url=RDT_URL)}
