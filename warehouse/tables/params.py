"""What the family `estimate` finds in the calls, on the training and test periods together."""

from knockon._warehouse.schema import Table

LINE_KEY = """
    station    VARCHAR  Station code.
    line       VARCHAR  Line.
    direction  VARCHAR  Direction of the line.
"""

LINES = Table(
    "params.lines",
    "A line in one direction at one station. Intervals are 95% and treat each day as one observation.",
    LINE_KEY
    + """
    category               VARCHAR  Most common kind of train.
    platform               VARCHAR  Most common planned platform.
    days                   INTEGER  Days with a planned call.
    arrivals               BIGINT   Stopping trains that arrived, extra ones included.
    departures             BIGINT   Stopping trains that departed.
    passing                BIGINT   Trains that ran through.
    cancellations          BIGINT   Planned stops that were cancelled and not replaced.
    cancelled_share        DOUBLE   Cancellations as a share of the planned stops.
    running_hours          DOUBLE   Hours in which the line ran; pauses of over 2.5 hours are left out.
    per_hour               DOUBLE   Arrivals per running hour; coupled portions count once.
    per_hour_low           DOUBLE   Lower end of its interval.
    per_hour_high          DOUBLE   Upper end of its interval.
    interval_cv            DOUBLE   Coefficient of variation of the time between arrivals (Poisson: 1).
    handlings              BIGINT   Handling times measured.
    turns                  BIGINT   Those among them that are turning trains.
    handling_s             DOUBLE   Mean time from actual arrival to actual departure.
    handling_low_s         DOUBLE   Lower end of its interval.
    handling_high_s        DOUBLE   Upper end of its interval.
    handling_cv            DOUBLE   Its coefficient of variation.
    handling_p10_s         DOUBLE   Its 10% quantile.
    handling_p50_s         DOUBLE   Its median.
    handling_p90_s         DOUBLE   Its 90% quantile.
    handling_assumed       BOOLEAN  The trains end here and no turn was clear, so handling_s is a setting.
    planned_handling_s     DOUBLE   Mean handling time of the measured trains in the timetable.
    delays                 BIGINT   Arrivals at planned stops with a usable delay, as in the views.
    mean_delay_s           DOUBLE   Signed mean arrival delay.
    mean_delay_low_s       DOUBLE   Lower end of its interval.
    mean_delay_high_s      DOUBLE   Upper end of its interval.
    mean_late_delay_s      DOUBLE   Mean delay of the arrivals with a delay above zero.
    late_share             DOUBLE   Share of arrivals with a delay above zero.
    late_share_low         DOUBLE   Lower end of its interval.
    late_share_high        DOUBLE   Upper end of its interval.
    punctual_3min_share    DOUBLE   Share of arrivals less than 3 minutes late.
    punctual_5min_share    DOUBLE   Share of arrivals less than 5 minutes late.
    resolution_s           INTEGER  Step of the delays. At 60, means read up to a minute too low.
    handling_overrun_s     DOUBLE   Expected time beyond the planned stop: the mean of params.handling.
    running_share          DOUBLE   Share of the planned arrivals to expect in a later period.
    """,
    family="estimate",
)

HANDLING = Table(
    "params.handling",
    "A line's stops of about one planned length. A train is expected to stand overrun_s beyond its plan.",
    LINE_KEY
    + """
    turns               BOOLEAN  The trains end here, and their stock leaves as another train.
    planned_from_s      INTEGER  The planned stop is at least this long; the first band has no lower end.
    planned_to_s        INTEGER  And shorter than this.
    handlings           BIGINT   Handling times measured.
    planned_handling_s  DOUBLE   Their mean in the timetable.
    overrun_s           DOUBLE   Mean time beyond the plan, shrunk to the station's and everyone's.
    """,
    family="estimate",
)

RATES = Table(
    "params.rates",
    "A line's arrivals at a station in one clock hour of one type of day.",
    LINE_KEY
    + """
    day_type       VARCHAR  weekday, saturday or sunday.
    hour           INTEGER  Local hour of the planned arrival.
    days           INTEGER  Days of this type on which the line arrived here.
    arrivals       BIGINT   Arrivals in this hour on those days; coupled portions count once.
    per_hour       DOUBLE   Arrivals per day in this hour.
    per_hour_low   DOUBLE   Lower end of its 95% interval.
    per_hour_high  DOUBLE   Upper end of its 95% interval.
    """,
    family="estimate",
)

DELAYS = Table(
    "params.delays",
    "A law fitted to a line's arrival delays: a mass for on time or early, and a tail. Filter on chosen.",
    LINE_KEY
    + """
    family         VARCHAR  exponential, gamma, lognormal, weibull or empirical.
    chosen         BOOLEAN  This family did best on days that it was not fitted to.
    arrivals       BIGINT   The line's own delays behind the fit.
    shrinkage      DOUBLE   Weight of the station's and the category's delays in the fit.
    on_time_share  DOUBLE   Mass for on time or early.
    shape          DOUBLE   Shape of the tail; for the lognormal, the deviation of the logarithm.
    scale_s        DOUBLE   Scale of the tail; for the lognormal, its median.
    p50_s          DOUBLE   Median delay.
    p80_s          DOUBLE   80% quantile.
    p95_s          DOUBLE   95% quantile.
    crps_s         DOUBLE   Mean CRPS on the line's days that were not fitted; lower is better.
    pooled_weight  DOUBLE   Weight of the law of all lines in a forecast for the next four weeks.
    next_p50_s     DOUBLE   Median delay to expect in those weeks.
    next_p80_s     DOUBLE   80% quantile to expect.
    next_p95_s     DOUBLE   95% quantile to expect.
    """,
    family="estimate",
)

DELAY_BANDS = Table(
    "params.delay_bands",
    "A band of a line's delay histogram, beside its chosen law.",
    LINE_KEY
    + """
    from_min        INTEGER  Lower end of the band; the first also holds early arrivals.
    to_min          INTEGER  Upper end; empty for the last.
    arrivals        BIGINT   Arrivals in the band.
    observed_share  DOUBLE   Their share of the line's arrivals.
    fitted_share    DOUBLE   The share according to the law.
    """,
    family="estimate",
)

SECTIONS = Table(
    "params.sections",
    "A line between two successive calls.",
    LINE_KEY
    + """
    to_station         VARCHAR  The next station.
    runs               BIGINT   Running times measured.
    running_s          DOUBLE   Mean time from actual departure to actual arrival.
    running_low_s      DOUBLE   Lower end of its 95% interval.
    running_high_s     DOUBLE   Upper end of its 95% interval.
    running_sd_s       DOUBLE   Its standard deviation.
    free_running_s     DOUBLE   Running time when unhindered: the 5% quantile.
    planned_running_s  DOUBLE   Mean running time in the timetable.
    """,
    family="estimate",
)

LINE_CHECKS = Table(
    "validation.lines",
    "A line at a station in the test period: the training period's parameters beside what happened.",
    LINE_KEY
    + """
    quantity   VARCHAR  handling_s, arrivals_per_day or lateness_s (delay, with early counted as 0).
    n          BIGINT   Observations in the test period.
    predicted  DOUBLE   Mean predicted from the training period.
    baseline   DOUBLE   Mean according to the timetable, or to the pooled delay law.
    observed   DOUBLE   Mean observed.
    """,
    family="estimate",
)
