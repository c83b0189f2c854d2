"""Who held up whom: what trains depend on, the hindrances, and the control on them."""

from knockon._warehouse.schema import Table

KIND = """
    kind  VARCHAR  platform, headway, crossing, turn or connection.
"""

DEPENDENCIES = Table(
    "params.dependencies",
    "A place and a kind of dependency between trains there, as learnt from the training days.",
    """
    station        VARCHAR  Station code.
    """
    + KIND
    + """
    situation      VARCHAR  Which two events are kept apart; docs/background/hindrance.md lists them.
    neighbour      VARCHAR  The station at the section's other end; empty for a platform.
    line           VARCHAR  For a turn or connection, the line that waits.
    by_line        VARCHAR  For a turn or connection, the line that it waits for.
    by_neighbour   VARCHAR  For a turn or connection, the station that the other train comes from.
    separation_s   DOUBLE   Least time from the other train's event to this train's; empty on double track.
    holds_share    DOUBLE   Of the pairs that would come closer than that by chance, the share kept apart.
    pairs          INTEGER  Pairs of trains seen here.
    pressed        INTEGER  Those in which the second lost time and followed at the least separation.
    basis          VARCHAR  Where separation_s comes from: this place, all places, assumed or setting.
    assumed        BOOLEAN  The records do not show the separation, so a default or a setting stands in.
    track          VARCHAR  For a crossing: single, double, or unknown where too few trains would have met.
    meets          INTEGER  For a crossing, opposing trains that were on the section together.
    placebo_meets  DOUBLE   The same with the other train's delay of another day.
    limit_s        DOUBLE   For a connection, the departure delay up to which it is held.
    in_vain_s      DOUBLE   For a connection, the delay with which it leaves if the feeder is later still.
    """,
    family="hindrance",
)

HINDRANCES = Table(
    "results.hindrances",
    "One train held up by one other. Totals are sum(delay_s * confidence), and are lower bounds.",
    """
    service_date         DATE         Operating day of the train that was held up.
    station              VARCHAR      Where it was held, or the station that it was approaching.
    train_number         VARCHAR      The train that was held up.
    by_train_number      VARCHAR      The train that held it up.
    """
    + KIND
    + """
    delay_s              DOUBLE       Time lost to the other train, if that was the cause.
    confidence           DOUBLE       Share of such losses that the placebo does not explain, 0 to 1.
    line                 VARCHAR      Line of the train that was held up.
    by_line              VARCHAR      Line of the other train.
    event                VARCHAR      What was held up: arrival or departure.
    neighbour            VARCHAR      The station that it came from, or for a departure was bound for.
    planned_time         TIMESTAMPTZ  When that event was planned.
    actual_time          TIMESTAMPTZ  When it happened.
    estimated            BOOLEAN      One of the two trains has no recorded time here, so it was estimated.
    by_delay_s           DOUBLE       The other train's delay as it cleared the way.
    origin_service_date  DATE         Operating day of the train whose delay began the chain.
    origin_train_number  VARCHAR      That train.
    origin_line          VARCHAR      Its line.
    origin_station       VARCHAR      Where it lost that time by itself.
    origin_time          TIMESTAMPTZ  Its planned time there.
    origin_delay_s       DOUBLE       The time that it lost there.
    depth                INTEGER      Hindrances from the origin up to and including this one.
    """,
    family="hindrance",
)

ORIGINS = Table(
    "results.delay_origins",
    "A line at a station and on the way to it, with the minutes of delay summed over the days.",
    """
    station          VARCHAR  Station code.
    line             VARCHAR  Line.
    days             INTEGER  Days of the refresh, over which the minutes are summed.
    trains           INTEGER  Runs of the line with a time here.
    own_min          DOUBLE   Delay gained here that no other train caused.
    received_min     DOUBLE   Time lost here to other trains.
    passed_on_min    DOUBLE   Time that other trains lost here to this line.
    recovered_min    DOUBLE   Delay made up here.
    set_off_min      DOUBLE   Time that trains lost anywhere in chains that began with this line here.
    """,
    family="hindrance",
)

PAIRS = Table(
    "results.hindrance_pairs",
    "Two planned trains at a place, of which one may hold up the other. Of the test period's timetable.",
    """
    station          VARCHAR  Station code.
    """
    + KIND
    + """
    train_number     VARCHAR  The train that may be held up.
    by_train_number  VARCHAR  The train that may hold it up.
    line             VARCHAR  Line of the first.
    by_line          VARCHAR  Line of the second.
    days             INTEGER  Days on which the timetable has this pair.
    buffer_s         DOUBLE   Planned time between the two, less the least separation.
    chance           DOUBLE   Predicted chance of a hindrance on one day.
    expected_min     DOUBLE   Predicted time lost per day, weighted by confidence.
    observed_share   DOUBLE   Share of the days with a hindrance; empty if the timetable has not run.
    observed_min     DOUBLE   Time lost per day, weighted by confidence; empty if it has not run.
    planned_time     VARCHAR  When the first is planned there, as local HH:MM.
    platform_assumed BOOLEAN  The usual platform of one of the two stands in for a planned one.
    """,
    family="hindrance",
)

PLACEBO = Table(
    "validation.hindrance_placebo",
    "A kind of hindrance: what is found in the records, and with the other train's delay of another day.",
    KIND
    + """
    exposures          INTEGER  On the days of learning, times that another train was in a ready train's way.
    placebo_exposures  DOUBLE   The same under the placebo.
    lost_s             DOUBLE   Mean time lost per exposure until the way was clear.
    placebo_lost_s     DOUBLE   The same under the placebo.
    blamed_min         DOUBLE   sum(delay_s) of results.hindrances, in minutes.
    knock_on_min       DOUBLE   sum(delay_s * confidence), in minutes: a lower bound.
    placebo_min        DOUBLE   What is blamed on the placebo's trains: placebo_share of all the time lost.
    knock_on_share     DOUBLE   knock_on_min as a share of all the time that trains lost.
    placebo_share      DOUBLE   Share of the time lost on the days of learning that is blamed on the placebo.
    """,
    family="hindrance",
    unit="kind",
)
