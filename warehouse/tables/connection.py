"""The connection model's answers."""

from knockon._warehouse.schema import Table

CONNECTION_KEY = """
    station           VARCHAR  Station code.
    feeder_train      VARCHAR  Number of the arriving train.
    connecting_train  VARCHAR  Number of the train that might wait for it.
"""

GAIN = """
    gain_passenger_min       DOUBLE  Passenger minutes saved per day run, against never waiting. Modelled.
    gain_low_passenger_min   DOUBLE  Lower end of its 95% interval, from the number of delays seen.
    gain_high_passenger_min  DOUBLE  Upper end of its interval.
    missed_share             DOUBLE  Modelled chance that the connection is missed at this limit.
    basis                    VARCHAR Always "modelled, not validated": the limit has never been run.
"""

LIMITS = Table(
    "results.connection_limits",
    "A connection as it is timetabled on most days, and its recommended limit: modelled, not validated.",
    CONNECTION_KEY
    + """
    feeder_line            VARCHAR  Line of the arriving train.
    feeder_direction       VARCHAR  Its direction.
    line                   VARCHAR  Line of the connecting train.
    direction              VARCHAR  Its direction.
    departure_time         VARCHAR  Its timetabled departure, local, as HH:MM.
    days                   INTEGER  Days on which the timetable has this connection.
    transfer_min           DOUBLE   Timetabled time from the arrival to the departure.
    next_train_min         DOUBLE   How much later the next train leaves, for those who miss this one.
    next_train_assumed     BOOLEAN  No next train was found within longest_wait_min, which stands in.
    does_not_wait          BOOLEAN  The timetable forbids waiting, so the limit is 0.
    feeder_delays          INTEGER  The feeder line's own delays behind its law, or the stand-in's count.
    delays_assumed         BOOLEAN  The source has no delays, so the histogram of the settings stands in.
    transferring           DOUBLE   Passengers who change; a setting.
    on_board               DOUBLE   Other passengers whom a wait delays; a setting.
    passengers_assumed     BOOLEAN  At least one of the two is the default, not a count in the settings.
    break_even_ratio       DOUBLE   Transferring per on-board passenger above which the standard limit pays.
    missed_unheld_share    DOUBLE   Modelled chance that the connection is missed if the train never waits.
    best_limit_min         DOUBLE   The cap on the train's departure delay that saves most passenger minutes.
    best_limit_low_min     DOUBLE   Shortest limit that the delays seen cannot tell from the best.
    best_limit_high_min    DOUBLE   Longest such limit.
    """
    + GAIN
    + """
    observed_missed_share  DOUBLE   Share really missed, of the days with both actual times.
    fitted_limit_min       DOUBLE   The delay up to which the records suggest that it is held today.
    fitted_hold_share      DOUBLE   How often it is held, when a hold within that limit would save it.
    """,
    family="connection",
)

SWEEP = Table(
    "results.connection_sweep",
    "A connection under one waiting limit: modelled, not validated.",
    CONNECTION_KEY
    + """
    limit_min         DOUBLE   Cap on the connecting train's departure delay.
    saved_min         DOUBLE   Mean travel time saved per transferring passenger, against never waiting.
    lost_min          DOUBLE   Mean travel time lost per on-board passenger.
    break_even_ratio  DOUBLE   lost_min / saved_min; empty where nothing is saved.
    as_good_as_best   BOOLEAN  The delays seen cannot tell this limit from the best.
    """
    + GAIN,
    family="connection",
)

TRANSFERS = Table(
    "validation.connection_transfers",
    "A connection on one test day: whether it was made, and what each model expected.",
    CONNECTION_KEY
    + """
    service_date       DATE         Operating day of the connecting train.
    planned_departure  TIMESTAMPTZ  Its timetabled departure.
    transfer_min       DOUBLE       Timetabled time from the arrival to the departure.
    made               BOOLEAN      There was time for the walk; empty if cancelled or not recorded.
    p_fitted           DOUBLE       Chance of that under the waiting behaviour fitted in training.
    p_never            DOUBLE       Chance of that if no train ever waited.
    p_history          DOUBLE       Its share made in training, shrunk to that of like connections.
    """,
    family="connection",
)

DEPARTURES = Table(
    "validation.connection_departures",
    "A connecting train's departure on one test day. Early counts as 0.",
    """
    station            VARCHAR      Station code.
    connecting_train   VARCHAR      Train number.
    service_date       DATE         Operating day.
    planned_departure  TIMESTAMPTZ  Timetabled departure.
    feeders            INTEGER      Arrivals that connect to it.
    observed_delay_s   DOUBLE       Departure delay; empty if cancelled or not recorded.
    fitted_delay_s     DOUBLE       Mean predicted under the waiting behaviour fitted in training.
    never_delay_s      DOUBLE       Mean predicted if no train ever waited.
    history_delay_s    DOUBLE       Its mean in training, shrunk to its line's and its station's.
    """,
    family="connection",
)
