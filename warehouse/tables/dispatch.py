"""Which train goes first: the decision model's answers, and the real order of trains."""

from knockon._warehouse.schema import Table, View

MERGE_KEY = """
    station     VARCHAR  The station at which trains from several sides merge.
    to_station  VARCHAR  The neighbour that they leave for.
"""

BASIS = """
    basis  VARCHAR  The figure is modelled, not validated, and the train parameters are assumed.
"""

STREAMS = Table(
    "results.dispatch_streams",
    "The trains of one type on one arrival track of a merge: what the decision model is given.",
    MERGE_KEY
    + """
    track              INTEGER  Number of the arrival track, 1 for the busiest.
    from_station       VARCHAR  The neighbour that its trains come from, or (starts here).
    end_station        VARCHAR  Where the track that the trains then share is taken to end.
    train_type         VARCHAR  fast, medium or slow by running time; any where all run alike.
    categories         VARCHAR  The kinds of train of this type on this track.
    trains             BIGINT   Trains counted, those that run through included.
    per_hour           DOUBLE   Trains per hour in which the merge is used.
    running_s          DOUBLE   The type's usual time to end_station; measured where the feed allows.
    assumed_speed_kmh  DOUBLE   Its speed if the fastest type runs at the setting top_speed_kmh.
    mean_delay_s       DOUBLE   Mean delay with which the trains are ready to leave; early counts as 0.
    """,
    family="dispatch",
)

RULES = Table(
    "results.dispatch_rules",
    "A rule of a merge's SMD table. Of the rules for the trains present, the first that holds applies.",
    MERGE_KEY
    + """
    rule                 INTEGER  Its place in the table.
    track_1              VARCHAR  Type of the train on arrival track 1; empty if there is none.
    track_2              VARCHAR  The same for track 2.
    track_3              VARCHAR  The same for track 3.
    track_4              VARCHAR  The same for track 4.
    condition            VARCHAR  The condition on speeds, in words.
    goes_track           INTEGER  The track whose train goes; 0 holds them all.
    goes                 VARCHAR  That train's type.
    speed_1              VARCHAR  Speeds (standing, half, full) that track 1's train may have; empty for any.
    speed_2              VARCHAR  The same for track 2.
    speed_3              VARCHAR  The same for track 3.
    speed_4              VARCHAR  The same for track 4.
    min_track_speed_kmh  DOUBLE   Least speed of the flow ahead, on the scale of assumed_speed_kmh.
    max_track_speed_kmh  DOUBLE   Greatest speed of the flow ahead; empty for no limit.
    """
    + BASIS,
    family="dispatch",
)

COSTS = Table(
    "results.dispatch_costs",
    "A policy's exact long-run cost at a merge within the decision model, where trains come at random.",
    MERGE_KEY
    + """
    policy               VARCHAR  SMD or a rule of thumb.
    cost_min_per_hour    DOUBLE   Minutes lost per hour by waiting, following slower trains and refusal.
    excess_min_per_hour  DOUBLE   What that is above the SMD policy's cost.
    """
    + BASIS,
    family="dispatch",
)

POLICIES = Table(
    "results.dispatch_policies",
    "A policy and train type at a merge, simulated on its timetable with fitted delays. Intervals are 95%.",
    MERGE_KEY
    + """
    policy                    VARCHAR  SMD, TAD, timetable order, first come first served or fastest first.
    train_type                VARCHAR  As in results.dispatch_streams, or all.
    trains                    BIGINT   Trains simulated; every policy gets the same.
    mean_delay_min            DOUBLE   Mean delay at the end of the shared track.
    mean_delay_low_min        DOUBLE   Lower end of its interval.
    mean_delay_high_min       DOUBLE   Upper end of its interval.
    punctual_3min_share       DOUBLE   Share of the trains less than 3 minutes late there.
    punctual_3min_low_share   DOUBLE   Lower end of its interval.
    punctual_3min_high_share  DOUBLE   Upper end of its interval.
    gain_min                  DOUBLE   Modelled delay saved per train against first come first served.
    gain_low_min              DOUBLE   Lower end of its interval.
    gain_high_min             DOUBLE   Upper end of its interval.
    """
    + BASIS,
    family="dispatch",
)

HABITS = Table(
    "results.dispatch_habits",
    "A merge: how readily its dispatchers were seen to change the order of two trains.",
    MERGE_KEY
    + """
    pairs     BIGINT  Pairs of trains from different sides whose order and delays are known.
    changes   BIGINT  Those in which the second left first.
    margin_s  DOUBLE  The second goes first if it is ready this much sooner; 0 is first come first served.
    """,
    family="dispatch",
)

PAIRS = Table(
    "validation.dispatch_pairs",
    "Two test-period trains from different sides of a merge: their change of order, and its chances.",
    MERGE_KEY
    + """
    service_date       DATE         Operating day of the train planned first.
    run_id             VARCHAR      The train planned first.
    second_run_id      VARCHAR      The train planned after it.
    planned_departure  TIMESTAMPTZ  Of the first train.
    gap_s              INTEGER      Planned time between the two.
    delay_s            INTEGER      Delay with which the first was ready to leave; no prediction uses it.
    changed            BOOLEAN      The second left first; empty if unknown.
    p_smd              DOUBLE       Chance of that under the SMD table.
    p_tad              DOUBLE       Under a TAD rule with the assumed limit.
    p_timetable_order  DOUBLE       Under timetable order.
    p_first_come       DOUBLE       Under first come first served.
    p_fastest_first    DOUBLE       Under fastest first.
    p_history          DOUBLE       The training period's rate for pairs with such a gap.
    p_fitted           DOUBLE       Chance of a change under the policy fitted to this merge.
    p_train_history    DOUBLE       The first train's own rate here in training: the history baseline.
    """,
    family="dispatch",
)

DELAYS = Table(
    "validation.dispatch_delays",
    "A merge, a band of the first train's delay and a policy: order changes in the test period.",
    MERGE_KEY
    + """
    delay_from_min   INTEGER  The first train was at least this late.
    delay_to_min     INTEGER  And less late than this; empty for no limit.
    policy           VARCHAR  One of the six policies, or history for the training period's rates.
    pairs            BIGINT   Pairs of trains observed.
    observed_share   DOUBLE   Share that changed order.
    predicted_share  DOUBLE   Share that the policy expects to, given a delay in this band.
    brier            DOUBLE   Brier score of that expectation; lower is better.
    """,
    family="dispatch",
)

CURVE = View(
    "validation.dispatch_curve",
    "A band of delay and a policy: validation.dispatch_delays over all merges of a source.",
    """
    select source, delay_from_min, delay_to_min, policy, sum(pairs)::bigint as pairs,
        weighted_avg(observed_share, pairs) as observed_share,
        weighted_avg(predicted_share, pairs) as predicted_share, weighted_avg(brier, pairs) as brier
    from validation.dispatch_delays group by all
    """,
)
