"""The network model's answers along corridors."""

from knockon._warehouse.schema import Table

CORRIDOR = """
    corridor  VARCHAR  One direction of a corridor, named by its ends.
"""

STATION = """
    position  INTEGER  Order of the station along the corridor, from 1.
    station   VARCHAR  Station code.
"""

WAITS = """
    trains          BIGINT  Trains measured in the test period.
    predicted_min   DOUBLE  Waiting in the paper's exponential model, fitted on the training period.
    corrected_min   DOUBLE  The same with the variability correction.
    baseline_min    DOUBLE  Mean waiting of the same line between the same stations in training.
    observed_min    DOUBLE  Mean actual minus free running time: supplement plus delay.
    supplement_min  DOUBLE  Planned minus free running time.
    delay_min       DOUBLE  Actual minus planned running time: delay gained, or recovered if negative.
    knock_on_min           DOUBLE  Mean time lost to other trains for want of track or a platform.
    expected_knock_on_min  DOUBLE  The same as the timetable model expected it.
    baseline_knock_on_min  DOUBLE  The same for that line and those stations in training.
"""

COMPONENTS = Table(
    "results.network_components",
    "A station, section or junction of a corridor: what was estimated for it, and how long a train waits.",
    CORRIDOR
    + """
    stage               INTEGER  Order along the corridor, from 1.
    component           VARCHAR  A station's code, a section's ends, or a junction and its route.
    kind                VARCHAR  station, section or junction.
    per_hour            DOUBLE   Trains per running hour; on a section, per track.
    tracks              INTEGER  Platform tracks that this direction uses, or a section's parallel tracks.
    occupation_s        DOUBLE   Mean time for which a train holds a platform track or the junction.
    occupation_cv       DOUBLE   Its coefficient of variation; on a section, that of the headways.
    headway_s           DOUBLE   Least time between trains that enter the section.
    exit_headway_s      DOUBLE   Least time between trains that leave it.
    free_running_s      DOUBLE   Mean free running time over the whole section.
    free_running_sd_s   DOUBLE   Its standard deviation over the trains: the speed differences.
    arrival_cv          DOUBLE   Coefficient of variation of the time between its trains.
    assumed             VARCHAR  The columns that are set or assumed instead of measured.
    load                DOUBLE   Share of time for which its busiest part is held; from 1 it is overloaded.
    wait_min            DOUBLE   Mean wait in the paper's exponential model; empty if overloaded.
    long_wait_share     DOUBLE   Chance in that model of waiting longer than 3 minutes.
    corrected_wait_min  DOUBLE   Mean wait with the variability correction.
    simulated_min       DOUBLE   Mean wait in a simulation of the corridor with these variations.
    simulated_low_min   DOUBLE   Lower end of its 95% interval.
    simulated_high_min  DOUBLE   Upper end of its 95% interval.
    single_track        BOOLEAN  The records show single track in this corridor: the model does not apply.
    """,
    family="network",
    unit="corridor",
)

BOTTLENECKS = Table(
    "results.network_bottlenecks",
    "A component of a corridor, ranked by the waiting that it causes in the exponential model.",
    CORRIDOR
    + """
    rank                  INTEGER  1 is the corridor's worst.
    component             VARCHAR  As in results.network_components.
    kind                  VARCHAR  station, section or junction.
    wait_min              DOUBLE   Mean wait of a train; empty if overloaded.
    lost_min_per_hour     DOUBLE   Minutes that all trains together wait there in an hour.
    share                 DOUBLE   Its share of those minutes in the corridor.
    overloaded_at_factor  DOUBLE   The factor on all traffic at which its queue grows without end.
    """,
    family="network",
    unit="corridor",
)

PROFILE = Table(
    "results.network_stations",
    "A station of a corridor, with the waiting between leaving the first station and entering this one.",
    CORRIDOR
    + STATION
    + """
    is_component        BOOLEAN  Modelled as a station; the others lie within a section.
    wait_min            DOUBLE   Accumulated waiting in the paper's exponential model.
    corrected_wait_min  DOUBLE   The same with the variability correction.
    """,
    family="network",
    unit="corridor",
)

STATIONS = Table(
    "validation.network_stations",
    "A station of a corridor: waiting since the first station, predicted and as seen in the test period.",
    CORRIDOR + STATION + WAITS,
    family="network",
    unit="corridor",
)

LINES = Table(
    "validation.network_lines",
    "A line at a station: waiting since its first call in the corridor, predicted and observed.",
    CORRIDOR
    + """
    line          VARCHAR  Line.
    from_station  VARCHAR  Its first call in the corridor.
    """
    + STATION
    + """
    free_min  DOUBLE  Mean free running time between the two, shortest stops included.
    """
    + WAITS,
    family="network",
    unit="corridor",
)

ERRORS = Table(
    "validation.network_errors",
    "How far one model lies from the means of validation.network_lines on one corridor.",
    CORRIDOR
    + """
    model          VARCHAR  exponential, corrected, or the baseline: training mean.
    arrivals       BIGINT   Arrivals measured in the test period, by which the means are weighted.
    predicted_min  DOUBLE   Mean prediction.
    observed_min   DOUBLE   Mean observation.
    error_min      DOUBLE   Mean absolute difference per line and station.
    error_share    DOUBLE   error_min divided by observed_min. The paper reports about 0.2.
    """,
    family="network",
    unit="corridor",
)
