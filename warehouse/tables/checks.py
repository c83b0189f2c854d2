"""What the data checks found."""

from knockon._warehouse.schema import Table

CHECKS = Table(
    "core.checks",
    "A day, or one operator's part of it, that failed a data check.",
    """
    service_date  DATE     The day.
    problem       VARCHAR  cut-off day, fall in calls, all delays zero or changed header.
    operator      VARCHAR  Set if only this operator's delays are left out, and not the whole day.
    detail        VARCHAR  What was seen, and what is usual.
    """,
)
