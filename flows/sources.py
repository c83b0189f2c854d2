"""The `[sources.NAME]` settings."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, NonNegativeInt, PositiveFloat, PositiveInt

from ingest import formats
from ingest.formats import ReadOptions
from models.inputs import Input

RDT_URL = "https://opendata.rijdendetreinen.nl/public/services/services-{month}.csv.gz"


def check_name(name: str) -> str:
    """A source's name is also that of its folder under raw/."""
    if not re.fullmatch(r"\w([\w. +-]{0,62}[\w+-])?", name):
        raise ValueError(f"{name!r} cannot name a source; use up to 64 letters, digits, - and _")
    return name


def _check_dates(text: str) -> str:
    return "{}..{}".format(*formats.parse_dates(text))


SourceName = Annotated[str, AfterValidator(check_name)]
Dates = Annotated[str, AfterValidator(_check_dates)]


class Source(Input):
    format: Annotated[str, AfterValidator(formats.check_format)] | None = None
    """Default: detected from the content."""
    url: str | None = None
    """Address to pull; `{month}` stands for YYYY-MM."""
    path: str | None = None
    """File or folder to load, relative to the home folder."""
    timezone: Annotated[str, AfterValidator(formats.check_zone)] | None = None
    """Zone of times that are written without an offset, such as Europe/Prague."""
    dates: Dates | None = None
    """A..B: the service dates to expand from a timetable."""
    encoding: Annotated[str, AfterValidator(formats.check_encoding)] | None = None
    """Encoding of text files, where it cannot be told from the content."""
    date_order: Literal["dmy", "mdy"] | None = None
    """How to read dates such as 03/04/2025."""
    columns: dict[str, str] = {}
    """For an export with headers of its own: plain calls column = "its header"."""
    timeout_s: PositiveFloat = 60
    """Longest silence of the server before a request is given up."""
    attempts: PositiveInt = 4
    """Tries per request."""
    stale_after_days: NonNegativeInt | None = None
    """`knockon status` fails when the newest day is older; 0 is never.
    Default: 45 for monthly archives, else 3."""

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(self.timezone, self.dates, self.encoding, self.date_order, self.columns)


DEFAULT_SOURCES = {"rdt": Source(format="rdt", url=RDT_URL)}
