"""The station model's answers."""

from knockon._warehouse.schema import Table
from knockon._warehouse.tables.params import LINE_KEY

STATIONS = Table(
    "results.stations",
    "A station: its load in the loss model, and the conflicts that were observed and are expected.",
    """
    station             VARCHAR  Station code.
    layout              VARCHAR  platforms (a route is its platform), settings (own routes) or Janssen 2022.
    method              VARCHAR  exact, or simulated where the layout is too large for the product form.
    tracks              INTEGER  Tracks in the layout.
    per_hour            DOUBLE   Trains per hour in which the station is served.
    acceptance          DOUBLE   Share of trains that find their route free, if they came at random.
    arrivals            BIGINT   Arrivals that could be checked for a conflict, in both periods.
    conflicts           BIGINT   Those that found their planned platform held.
    conflict_share      DOUBLE   Conflicts per arrival.
    expected_per_day    DOUBLE   Conflicts per test day according to the timetable model.
    planned_overlaps    BIGINT   Arrivals that shared their platform as planned, which is no conflict.
    assumed_platforms   BIGINT   Arrivals whose usual platform stands in for a planned one.
    """,
    family="station",
)

LINES = Table(
    "results.station_lines",
    "A line on one platform of a station, in the loss model: trains come at random and never wait.",
    LINE_KEY
    + """
    platform          VARCHAR  Planned platform; empty for a route in the settings that names none.
    route             VARCHAR[]  Tracks that a train holds.
    routing           VARCHAR  Route, alternatives, exit and weight, as JSON with a scenario's keys.
    per_hour          DOUBLE   Trains per hour in which the station is served; a turning train counts once.
    handling_s        DOUBLE   Mean time at the platform.
    handling_assumed  BOOLEAN  None was measured here: it is the line's, the timetable's or a setting.
    occupation_s      DOUBLE   Mean time for which a train holds its route: handling plus clearance.
    acceptance        DOUBLE   Chance that an arriving train finds its route free.
    busy              DOUBLE   Share of the time that a train of this line holds its route.
    """,
    family="station",
)

TRACKS = Table(
    "results.station_tracks",
    "A platform or other track of a station, in the loss model.",
    """
    station           VARCHAR  Station code.
    track             VARCHAR  Platform, part of a platform, or track of a route in the settings.
    per_hour          DOUBLE   Trains per hour that want it.
    busy              DOUBLE   Share of the time that it is held, which is the chance to find it held.
    offered           DOUBLE   What busy would be if no train were ever blocked.
    utilisation_loss  DOUBLE   1 - busy / offered.
    blocking          DOUBLE   Trains that find it held, as a share of those and the trains that use it.
    refused           DOUBLE   Share of the trains that want it and are blocked anywhere on their route.
    arrivals          BIGINT   Observed: arrivals planned on it that could be checked; empty if no platform.
    conflicts         BIGINT   Observed: those that found their platform held.
    """,
    family="station",
)

OCCUPATION = Table(
    "results.station_occupation",
    "A platform in five minutes of the clock hour, over the analysed hours. Never-held slots have no row.",
    """
    station         VARCHAR  Station code.
    track           VARCHAR  Platform or part of a platform.
    minute          INTEGER  Start of the five minutes, past the local hour: 0, 5, ... 55.
    planned_share   DOUBLE   Share of the time that the timetable has it held, clearance included.
    observed_share  DOUBLE   Share of the time that it was seen held; empty if nothing was measured.
    """,
    family="station",
)

PAIRS = Table(
    "results.station_pairs",
    "Two trains planned on one platform in the test period, among a station's most likely to conflict.",
    LINE_KEY
    + """
    train_number         VARCHAR  The train that is held up.
    holder_train_number  VARCHAR  The train in its way.
    holder_line          VARCHAR  That train's line.
    platform             VARCHAR  Planned platform of the train that is held up.
    planned_time         VARCHAR  Its planned arrival, as local HH:MM.
    buffer_s             INTEGER  Planned time between the two holds, clearance deducted; negative: overlap.
    holder_first         BOOLEAN  The train in the way is planned to come first.
    days                 INTEGER  Test days on which the two are planned like this.
    expected_conflicts   DOUBLE   Conflicts on those days according to the timetable model.
    observed_conflicts   INTEGER  Conflicts seen; empty if those days have no actual times.
    rank                 INTEGER  1 for the station's pair with the most expected conflicts.
    platform_assumed     BOOLEAN  The usual platform of one of the two stands in for a planned one.
    """,
    family="station",
)

OVERLAPS = Table(
    "results.station_overlaps",
    "Two trains that the test period's timetable has at one platform together. Not in results.station_pairs.",
    LINE_KEY
    + """
    train_number         VARCHAR  The train that arrives.
    holder_train_number  VARCHAR  The train with which it shares the platform.
    holder_line          VARCHAR  That train's line.
    platform             VARCHAR  Planned platform of the arrival.
    planned_time         VARCHAR  Its planned time, as local HH:MM.
    buffer_s             INTEGER  Planned time between the two holds, clearance deducted; negative.
    holder_first         BOOLEAN  The other train is planned to be there first.
    looks_like           VARCHAR  A guess: splitting (the other starts here), joining (one ends) or sharing.
    days                 INTEGER  Test days on which the two are planned like this.
    expected_conflicts   DOUBLE   Days on which the timetable model expects the arrival to be kept out.
    observed_conflicts   INTEGER  Days on which it was; empty if those days have no actual times.
    platform_assumed     BOOLEAN  The usual platform of one of the two stands in for a planned one.
    """,
    family="station",
)

KNOCK_ON = Table(
    "results.station_knock_on",
    "Delay gained since the previous call by a line's arrivals with and without a conflict. "
    "An association: the feeds give no causes.",
    LINE_KEY
    + """
    conflicts            BIGINT   Arrivals with a conflict.
    others               BIGINT   Arrivals without one.
    conflict_gains       BIGINT   Those of the former whose gain is known: measured here and at the last call.
    other_gains          BIGINT   Those of the latter.
    conflict_gain_s      DOUBLE   Mean delay gained by the former.
    other_gain_s         DOUBLE   Mean delay gained by the latter.
    extra_gain_s         DOUBLE   The difference.
    conflict_late_share  DOUBLE   Share of the former that lost a minute or more.
    other_late_share     DOUBLE   Share of the latter that did.
    holder_line          VARCHAR  The line that most often held the platform.
    """,
    family="station",
)

HOLDERS = Table(
    "results.station_holders",
    "A line that found its platform held, and the line that held it. An association, not a cause.",
    LINE_KEY
    + """
    holder_line       VARCHAR  The line that held the platform.
    holder_direction  VARCHAR  Its direction.
    conflicts         BIGINT   Conflicts observed in both periods.
    gain_s            DOUBLE   Mean delay that those arrivals gained since their previous call.
    """,
    family="station",
)

MOVES = Table(
    "results.station_moves",
    "A move of a line to another platform that it has used, or to an alternative route in the settings. "
    "Judged by the loss model, which knows no timetable.",
    LINE_KEY
    + """
    platform           VARCHAR    Planned platform now.
    to_platform        VARCHAR    Suggested platform; empty for a route from the settings.
    to_route           VARCHAR[]  Suggested route.
    per_hour           DOUBLE     Trains per hour that would move.
    times_used         BIGINT     Calls of the line that were seen on the suggested platform.
    acceptance_before  DOUBLE     The station's acceptance now.
    acceptance_after   DOUBLE     Its acceptance after all of its suggested moves.
    """,
    family="station",
)

ARRIVALS = Table(
    "validation.arrivals",
    "An arrival in the test period: whether its platform was taken, and what each model expected.",
    LINE_KEY
    + """
    service_date     DATE         Operating day.
    run_id           VARCHAR      The train's journey.
    train_number     VARCHAR      Train number.
    planned_arrival  TIMESTAMPTZ  Timetabled arrival.
    platform         VARCHAR      Planned platform.
    conflict         BOOLEAN      Another train held the platform when this one wanted it; empty if unknown.
    p_loss           DOUBLE       Chance of a conflict in the loss model.
    p_timetable      DOUBLE       Chance of a conflict in the timetable model.
    p_history        DOUBLE       The train's conflict rate in training, shrunk to its line's and station's.
    platform_assumed BOOLEAN      The feed plans no platform, so the usual one in training stands in.
    planned_overlap  BOOLEAN      The timetable has another train at the platform during its stay.
    """,
    family="station",
)

CHECKS = Table(
    "validation.stations",
    "A station in the test period: conflicts observed beside those that each model expected.",
    """
    station    VARCHAR  Station code.
    arrivals   BIGINT   Arrivals that could be checked for a conflict.
    observed   BIGINT   Conflicts among them.
    loss       DOUBLE   Conflicts expected by the loss model.
    timetable  DOUBLE   Conflicts expected by the timetable model.
    history    DOUBLE   Conflicts expected from each train's past rate.
    """,
    family="station",
)

SIMULATION = Table(
    "validation.station_simulation",
    "A line's simulated acceptance or busy share against the product form. Both are models, not records.",
    LINE_KEY
    + """
    platform      VARCHAR  Planned platform.
    handling      VARCHAR  Law of the simulated handling times: exponential, erlang, fixed or empirical.
    quantity      VARCHAR  acceptance or busy.
    exact         DOUBLE   By the product form.
    simulated     DOUBLE   Mean over the replications.
    low           DOUBLE   Lower end of its 95% interval.
    high          DOUBLE   Upper end of its 95% interval.
    p_value       DOUBLE   Student's test of no difference; one row in twenty is below 0.05 by chance.
    replications  INTEGER  Independent runs.
    """,
    family="station",
)
