"""The junction model's answers."""

from knockon._warehouse.schema import Table

STATION = """
    station  VARCHAR  The station at which the lines part.
"""
LAYOUT = """
    layout  VARCHAR  at-grade or grade-separated (with a fly-over). Both are solved for every junction.
"""
APPROACH = """
    approach  VARCHAR  A is the trunk; B and C are the branches.
"""

SITES = Table(
    "results.junction_sites",
    "A junction found in the stop sequences or named in the settings, with the model's inputs.",
    STATION
    + """
    trunk               VARCHAR  The next station on approach A.
    branch_b            VARCHAR  The next station on B.
    branch_c            VARCHAR  The next station on C. At grade, trains to C cross those from B.
    layout              VARCHAR  at-grade or grade-separated, from the settings or assumed.
    per_hour            DOUBLE   Trains between the trunk and a branch, both ways, freight included.
    freight_per_hour    DOUBLE   Those of them that come from the settings.
    other_per_hour      DOUBLE   Trains that the model leaves out: they start, end or take another way here.
    through_share       DOUBLE   Share of the feed's trains that run through without a row of their own.
    share_to_b          DOUBLE   Share of the trains from A that are bound for B.
    headways            BIGINT   Measured times between successive trains on a trunk track.
    shortest_headway_s  DOUBLE   Mean of the shortest twentieth of them.
    occupation_s        DOUBLE   Mean time for which a train holds its route.
    occupation_cv       DOUBLE   Its coefficient of variation as measured, set or assumed.
    load                DOUBLE   Share of the time needed by the busiest set of conflicting routes.
    assumed             VARCHAR  The inputs that neither the feed nor the settings gave.
    from_settings       VARCHAR  The inputs that the settings gave.
    single_track        BOOLEAN  The records show single track on one of its lines: the model does not apply.
    """,
    family="junction",
)

APPROACHES = Table(
    "results.junction_approaches",
    "An approach of a junction in one layout: its queue and wait. An overloaded layout has no rows.",
    STATION
    + LAYOUT
    + APPROACH
    + """
    from_station        VARCHAR  The neighbour that the trains come from.
    per_hour            DOUBLE   Trains on this approach, freight included.
    interval_cv         DOUBLE   Variation of the intervals between the feed's trains.
    mean_trains         DOUBLE   Mean trains present, waiting or crossing.
    mean_waiting        DOUBLE   Mean trains waiting.
    wait_min            DOUBLE   Mean wait of a train, with Poisson arrivals.
    method              VARCHAR  chain; simulation where that would be too large; or simulation, not settled.
    states              BIGINT   Size of the chain.
    cutoff              INTEGER  The longest queue that the chain holds.
    boundary_mass       DOUBLE   Share of the time at that cut-off.
    simulated_wait_min  DOUBLE   Mean wait in the simulation, with the measured variations.
    """,
    family="junction",
)

QUEUES = Table(
    "results.junction_queues",
    "A queue length on an approach of a junction in one layout.",
    STATION
    + LAYOUT
    + APPROACH
    + """
    trains       INTEGER  Trains present, waiting or crossing.
    probability  DOUBLE   Share of the time with so many.
    """,
    family="junction",
)

CAPACITY = Table(
    "results.junction_capacity",
    "A junction's capacity in one layout and at one limit, for its present mix of trains.",
    STATION
    + LAYOUT
    + """
    limit_on           VARCHAR  wait_min (mean wait) or queue (mean trains waiting), on the worst approach.
    limit_value        DOUBLE   The limit, in minutes or trains.
    capacity_per_hour  DOUBLE   Trains from all approaches at which the limit is reached.
    used_share         DOUBLE   Present traffic divided by that capacity.
    gain_per_hour      DOUBLE   Capacity beyond that of the junction at grade.
    binding_approach   VARCHAR  The approach that reaches the limit first.
    method             VARCHAR  chain; simulation; or simulation, not settled, which reads too low.
    """,
    family="junction",
)

CHECKS = Table(
    "validation.junction_approaches",
    "An approach of a junction in the test period: the predicted wait beside the time really lost.",
    STATION
    + APPROACH
    + """
    from_station    VARCHAR  The neighbour that the trains come from.
    trains          BIGINT   Trains measured.
    free_min        DOUBLE   Their mean free running time through the junction, from the training period.
    observed_min    DOUBLE   Mean actual minus free running time.
    supplement_min  DOUBLE   The part of it that is in the timetable: planned minus free running time.
    delay_min       DOUBLE   The rest: actual minus planned running time.
    predicted_min   DOUBLE   Mean wait in the chain.
    simulated_min   DOUBLE   Mean wait in the simulation, with the measured variations.
    baseline_min    DOUBLE   Mean actual minus free running time in the training period.
    error_share     DOUBLE   (predicted - observed) / observed.
    knock_on_min           DOUBLE  Mean time lost to other trains for want of track or a platform.
    expected_knock_on_min  DOUBLE  The same as the timetable model expected it.
    baseline_knock_on_min  DOUBLE  The same in the training period.
    """,
    family="junction",
)
