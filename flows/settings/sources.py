"""The `[sources.NAME]` settings."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from knockon._flows.settings.addresses import check_placeholders, period_of
from knockon._flows.settings.causes import Code, Meaning
from knockon._ingest import formats, recipes
from knockon._ingest.formats import ReadOptions
from knockon._models.inputs import Input

RDT_URL = "https://opendata.rijdendetreinen.nl/public/services/services-{month}.csv.gz"
# Feeds without an archive: every address of theirs is polled.
POLLED_ONLY = ["ns-api", "golemio", "szmap"]


def check_name(name: str) -> str:
    """A source's name is also that of its folder under raw/."""
    if not re.fullmatch(r"\w([\w. +-]{0,62}[\w+-])?", name):
        raise ValueError(f"{name!r} cannot name a source; use up to 64 letters, digits, - and _")
    return name


def _check_dates(text: str) -> str:
    return "{}..{}".format(*formats.parse_dates(text))


def _check_address(url: str) -> str:
    """The message does not repeat the address, which may hold a key."""
    parts = urlsplit(url.strip())
    if parts.scheme not in ("http", "https", "tcp") or not parts.hostname:
        raise ValueError("an address begins with https:// or http://; for a local file use `path`")
    check_placeholders(url)
    return url.strip().partition("#")[0]


def _matching(pattern: str, rule: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(rule)
        return text

    return AfterValidator(check)


SourceName = Annotated[str, AfterValidator(check_name)]
Dates = Annotated[str, AfterValidator(_check_dates)]
Address = Annotated[str, AfterValidator(_check_address)]
Variable = Annotated[
    str, _matching(r"[A-Z_][A-Z0-9_]*", "write the variable's name, in capitals, not the key")
]
Header = Annotated[str, _matching(r"[A-Za-z][A-Za-z0-9_-]*", "write only the header's name")]
StationCode = Annotated[str, _matching(r"[A-Za-z]{1,6}", "write the station's code, such as UT")]


class Source(Input):
    format: Annotated[str, AfterValidator(formats.check_format)] | None = None
    """Default: detected from the content."""
    url: Address | None = None
    """Address to pull, in which `{date}`, `{month}` and `{year}` stand for YYYY-MM-DD, YYYY-MM and YYYY.
    Any other way to write a date is a pattern of YYYY, YY, MM and DD, such as `{YYYYMM}` or `{DD.MM.YYYY}`.
    For `ns-api`, the address of the API."""
    path: str | None = None
    """File or folder to load, relative to the home folder."""
    backfill: Dates | None = None
    """A..B: earlier days whose files are pulled too, where they are missing."""
    changes_url: Address | None = None
    """For `czptt`: the year's folder, which lists the monthly folders of change messages."""
    changes_minutes: NonNegativeFloat = 30
    """For `czptt`: how long a night may spend on fetching change messages. The next night goes on."""
    kinds: list[str] = ["DVS", "DAS"]
    """For `infoplus`: the messages to pull, as `{kind}` in `url`, and to collect; of DVS, DAS and RIT."""

    realtime_url: Address | None = None
    """What `knockon collect` follows: trip updates for `gtfs`, the tcp:// stream for `infoplus`,
    the positions for `golemio` and `szmap`."""
    stations: list[StationCode] = []
    """For `ns-api`: the stations whose boards are polled."""
    trains: list[str] = []
    """For `ns-api`: train numbers whose journeys are polled."""
    api_path: str = "api/v2"
    """For `ns-api`: what stands between `url` and `departures`, `arrivals` or `journey`."""
    journey_path: str | None = None
    """For `ns-api`: the same for `journey` alone, if NS moves only the boards. Default: `api_path`."""
    interval_s: PositiveFloat = 60
    """Time from one poll to the next."""

    key_env: Variable | None = None
    """Variable that holds the key. Default: NS_API_KEY for `ns-api`, GOLEMIO_API_KEY for `golemio`."""
    key_header: Header | None = None
    """Header in which the key is sent; or write `{key}` in the address. Those two know their own."""
    requests_per_minute: PositiveFloat | None = None
    """Default: 50 for `ns-api` and Digitraffic, 120 for `golemio`, 2,880 for CZPTT's changes (also their
    most), else 600."""
    timeout_s: PositiveFloat = 60
    """Longest silence of the server before a request is given up."""
    attempts: PositiveInt = 4
    """Tries per request."""
    stale_after_days: NonNegativeInt | None = None
    """`knockon status` fails when the newest day is older; 0 is never.
    Default: 45 for monthly archives, 410 for yearly ones, else 3."""

    timezone: Annotated[str, AfterValidator(formats.check_zone)] | None = None
    """Zone of times that are written without an offset, such as Europe/Prague."""
    dates: Dates | None = None
    """A..B: the service dates to expand from a timetable. Default for a pulled one: the past week."""
    encoding: Annotated[str, AfterValidator(formats.check_encoding)] | None = None
    """Encoding of text files, where it cannot be told from the content."""
    date_order: Literal["dmy", "mdy"] | None = None
    """How to read dates such as 03/04/2025."""
    columns: dict[str, str] = {}
    """For an export with headers of its own: plain calls column = "its header"."""
    query: str | None = None
    """For an export of any layout: DuckDB SQL over `file`, the table's cells as text, giving plain calls."""
    recipe: Annotated[str, AfterValidator(recipes.check_name)] | None = None
    """A ready `query` for an operator's export; `knockon recipe` lists them."""
    route_types: list[int] = []
    """For `gtfs`: the values of `route_type` to load. Default: rail."""

    causes: dict[Code, Meaning] = {}
    """What the codes in `arrival_cause` and `departure_cause` mean: code = "a cause, or a kind of knock-on".
    A code that ends in `*` stands for all that begin so. These add to the mapping of a recipe."""
    coded_from_s: PositiveFloat | None = None
    """The least loss of time that gets a code. `validation.causes` counts no smaller one.
    Default: learnt from the losses that have a code."""

    @model_validator(mode="after")
    def _keys_fit_the_format(self) -> Self:
        needs = {"stations": ["ns-api"], "trains": ["ns-api"], "changes_url": ["czptt"]}
        for key, fitting in (needs | {"realtime_url": ["gtfs", "infoplus", "golemio", "szmap"]}).items():
            if getattr(self, key) and self.format not in fitting:
                raise ValueError(f"{key} needs format = {' or '.join(map(repr, fitting))}")
            if getattr(self, key) and key in needs and not self.url:
                raise ValueError(f"{key} needs a url")
        if self.format == "ns-api" and self.url and not (self.stations or self.trains):
            raise ValueError('name what to ask the NS API for, as in stations = ["UT"]')
        return self

    @model_validator(mode="after")
    def _addresses_are_usable(self) -> Self:
        if any((url or "").startswith("tcp") for url in (self.url, self.changes_url)):
            raise ValueError("a tcp:// stream goes in realtime_url")
        if self.realtime_url and self.realtime_url.startswith("tcp") != (self.format == "infoplus"):
            raise ValueError("realtime_url is tcp://HOST:PORT for infoplus, and https://... for the others")
        if self.backfill and not period_of(self.url):
            raise ValueError("backfill needs {date}, {month} or {year} in url, or a date pattern")
        is_sent = bool(self.key_header) or "{key}" in f"{self.url}{self.realtime_url}{self.changes_url}"
        if self.format not in ("ns-api", "golemio") and is_sent != bool(self.key_env):
            raise ValueError("a key needs both key_env and a place: key_header, or {key} in the address")
        return self

    @model_validator(mode="after")
    def _one_way_to_read_an_export(self) -> Self:
        given = [key for key in ("columns", "query", "recipe") if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"{given[0]} and {given[1]} both say how to read the table; keep one")
        if (self.query or self.recipe) and self.format not in (None, "calls"):
            raise ValueError(f"{given[0]} gives plain calls, so leave out the format")
        return self

    @property
    def read_options(self) -> ReadOptions:
        return recipes.applied(self.recipe, ReadOptions(**self.model_dump(include=READ_OPTIONS - {"recipe"})))

    @property
    def is_live(self) -> bool:
        return bool(self.realtime_url or (self.url and self.format in POLLED_ONLY))


READ_OPTIONS = {"timezone", "dates", "encoding", "date_order", "columns", "route_types", "query", "recipe"}
DEFAULT_SOURCES = {"rdt": Source(format="rdt", url=RDT_URL)}
