"""What ran, from which inputs, and what went wrong."""

from knockon._warehouse.schema import Table
from knockon._warehouse.tables.validation import PERIODS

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
    families     VARCHAR[]    Model families whose results it wrote.
    scope        VARCHAR      all, or the stations to which the refresh was limited.
    """
    + PERIODS
    + """
    fitted_to    DATE         The day to which the learning and the solved models were fitted.
    """,
)

LEDGER = Table(
    "meta.ledger",
    "The inputs from which a family was last computed. A night skips it while they stay the same.",
    """
    family       VARCHAR  The model family.
    fingerprint  VARCHAR  SHA-256 over the files' checksums, the days, settings, seed and version.
    """,
)

FAILURES = Table(
    "meta.failures",
    "Something that failed in a refresh. Failed pulls and loads are rows of core.loads.",
    """
    failed_at  TIMESTAMPTZ  When it failed.
    step       VARCHAR      A model family, join, or refresh where the whole source failed.
    station    VARCHAR      The station, where only one failed.
    message    VARCHAR      The cause.
    """,
)
