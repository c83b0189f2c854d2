"""The Czech timetable's messages, as they were read."""

from knockon._warehouse.schema import Table

PATH_MESSAGES = Table(
    "core.path_messages",
    "A CZPTT message: a train's path, or a cancellation of one. Later loads take it from here.",
    """
    position         BIGINT   Order of loading, from 1.
    checksum         VARCHAR  SHA-256 of the message.
    file             VARCHAR  Name of its file.
    path_id          VARCHAR  The path that it gives or cancels.
    is_cancellation  BOOLEAN  It is a cancellation.
    first_date       DATE     First day that it bears on; empty if there is none.
    last_date        DATE     Last day that it bears on.
    calls            BIGINT   Locations times running days; 0 for a cancellation.
    content          VARCHAR  What it says, as a JSON list.
    """,
)
