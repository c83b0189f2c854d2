"""Runs, and what earlier ones found."""

from warehouse.schema import Table
from warehouse.tables.params import LINES
from warehouse.tables.validation import PERIODS, SCORECARD

REFRESH_ID = "refresh_id  INTEGER  The row of meta.runs that computed it.\n"

RUNS = Table(
    "meta.runs",
    "A refresh of one source.",
    """
    refresh_id   INTEGER      Number of the refresh.
    finished_at  TIMESTAMPTZ  When it ended.
    version      VARCHAR      Version of knockon.
    seed         BIGINT       Seed of every random draw.
    settings     VARCHAR      Settings that bear on the numbers, as JSON.
    checksums    VARCHAR[]    SHA-256 of each loaded file that reaches into the periods.
    families     VARCHAR[]    Model families that were computed.
    scope        VARCHAR      all, or the stations to which the refresh was limited.
    """
    + PERIODS,
)

PAST_LINES = Table("history.lines", "A row of params.lines as one refresh left it.", REFRESH_ID + LINES.spec)

PAST_SCORES = Table(
    "history.scorecard", "A row of validation.scorecard as one refresh left it.", REFRESH_ID + SCORECARD.spec
)
