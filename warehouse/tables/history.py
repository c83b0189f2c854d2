"""What earlier refreshes found, and what changed between them."""

from knockon._warehouse.schema import Table
from knockon._warehouse.tables import params, validation

REFRESH_ID = "refresh_id  INTEGER  The row of meta.runs that computed it.\n"
BOTH_IDS = REFRESH_ID + "earlier_refresh_id  INTEGER  The refresh that it is compared with.\n"

LINES = Table(
    "history.lines", "A row of params.lines as one refresh left it.", REFRESH_ID + params.LINES.spec
)

DELAYS = Table(
    "history.delays", "A chosen law of params.delays as one refresh left it.", REFRESH_ID + params.DELAYS.spec
)

SECTIONS = Table(
    "history.sections", "A row of params.sections as one refresh left it.", REFRESH_ID + params.SECTIONS.spec
)

SCORECARD = Table(
    "history.scorecard",
    "A row of validation.scorecard as one refresh left it.",
    REFRESH_ID + validation.SCORECARD.spec,
)

DRIFT = Table(
    "history.drift",
    "A line's parameter whose 95% interval no longer overlaps that of an earlier refresh of the same hours.",
    BOTH_IDS
    + params.LINE_KEY
    + """
    parameter     VARCHAR  per_hour, handling_s, mean_delay_s or late_share; its name gives the unit.
    earlier       DOUBLE   The earlier estimate.
    earlier_low   DOUBLE   Lower end of its interval.
    earlier_high  DOUBLE   Upper end of its interval.
    value         DOUBLE   The new estimate.
    value_low     DOUBLE   Lower end of its interval.
    value_high    DOUBLE   Upper end of its interval.
    arrivals      BIGINT   The line's arrivals behind the new estimate.
    """,
)

VERDICT_CHANGES = Table(
    "history.verdict_changes",
    "A model whose verdict differs from that of the last refresh of the same stations and hours.",
    BOTH_IDS
    + validation.SCORE_KEY
    + """
    earlier_verdict  VARCHAR  The verdict before.
    verdict          VARCHAR  The verdict now.
    """,
)

TIMETABLE_CHANGES = Table(
    "history.timetable_changes",
    "The first loaded day of a changed timetable.",
    REFRESH_ID
    + """
    service_date   DATE    The first day with the new times.
    previous_date  DATE    The loaded day before it; the change took place after that one.
    new_share      DOUBLE  Share of the day's calls whose line, station and planned time are new.
    """,
)
