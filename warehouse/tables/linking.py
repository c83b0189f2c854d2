"""What passes between sources: station names, and the joins of a timetable with delays."""

from knockon._warehouse.schema import Table

STATION_LISTS = Table(
    "core.station_lists",
    "A name that a loaded station list gives to a code.",
    """
    code       VARCHAR  Station code in capitals. SR70 codes stand with and without their check digit.
    name       VARCHAR  One of the station's names.
    place      INTEGER  0 for the full name, then 1 and 2 for shorter ones.
    latitude   DOUBLE   Degrees north (WGS 84); empty if the list gives no position.
    longitude  DOUBLE   Degrees east.
    """,
)

STATION_NAMES = Table(
    "core.station_names",
    "A name by which a command can ask for a station, from its own feed or from a station list.",
    """
    station  VARCHAR  Station code.
    name     VARCHAR  One of the station's names.
    """,
)

JOINS = Table(
    "core.joins",
    "A joined source on one day.",
    """
    service_date     DATE     Operating day.
    matched          BIGINT   Calls that both the timetable and the delay source have.
    timetable_only   BIGINT   Calls that only the timetable has; they have no actual times.
    delays_only      BIGINT   Calls that only the delay source has: extra trains and extra stops.
    match_rate       DOUBLE   Share of the delay source's calls that were found in the timetable.
    inputs           VARCHAR  Fingerprint of the settings and calls that the day was joined from.
    """,
)
