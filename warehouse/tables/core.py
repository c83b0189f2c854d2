"""What was loaded."""

from knockon._warehouse.schema import Table

CALLS = Table(
    "core.calls",
    "A train at a station.",
    """
    service_date        DATE         Operating day; calls after midnight may keep the day before.
    run_id              VARCHAR      One train's journey, unique within its service date.
    train_number        VARCHAR      Train number as given.
    stop_sequence       INTEGER      Order of the call within its run.
    station             VARCHAR      Station code as given.
    line                VARCHAR      Line as given, else the train number's series.
    direction           VARCHAR      Direction as given, else learned from the stop order.
    category            VARCHAR      Kind of train, such as Intercity.
    operator            VARCHAR      Company that runs the train.
    planned_arrival     TIMESTAMPTZ  Timetabled arrival; empty at the origin.
    actual_arrival      TIMESTAMPTZ  Recorded arrival; empty if unknown or cancelled.
    planned_departure   TIMESTAMPTZ  Timetabled departure; empty at the terminus.
    actual_departure    TIMESTAMPTZ  Recorded departure; empty if unknown or cancelled.
    arrival_delay_s     INTEGER      Actual minus planned arrival; negative if early.
    departure_delay_s   INTEGER      Actual minus planned departure; negative if early.
    resolution_s        INTEGER      Step of the feed's delays: 60 where they are whole minutes, else 1.
    utc_offset_s        INTEGER      Local time minus UTC at the call.
    planned_platform    VARCHAR      Timetabled platform.
    actual_platform     VARCHAR      Platform used, where the feed gives it.
    cancelled           BOOLEAN      The train neither arrived nor departed here.
    arrival_cancelled   BOOLEAN      The arrival was cancelled.
    departure_cancelled BOOLEAN      The departure was cancelled.
    passes              BOOLEAN      The train runs through without stopping.
    does_not_wait       BOOLEAN      The timetable says that this departure waits for no connection.
    forecast            BOOLEAN      An actual time was last reported before the event took place.
    arrival_forecast    BOOLEAN      That holds for the arrival.
    departure_forecast  BOOLEAN      That holds for the departure.
    diverted            BOOLEAN      The run was diverted, so its stop order is not a route.
    stands_in_for       VARCHAR      For a replacement number, the number of the train it replaces.
    flag                VARCHAR      Why the times are impossible; empty if they are not.
    load_id             INTEGER      The row of core.loads that added this call or last changed it.
    delay_copied        BOOLEAN      The feed gave one delay for both events, so they show no handling time.
    unplanned           BOOLEAN      The call was added on the day: an extra train or stop.
    arrival_cause       VARCHAR      The feed's own code for why the arrival was late. No model reads it.
    departure_cause     VARCHAR      The same for the departure.
    """,
)

REJECTS = Table(
    "core.rejects",
    "An input row that was left out.",
    """
    load_id  INTEGER  The row of core.loads that read it.
    file     VARCHAR  Name of the file.
    row      BIGINT   Number of the record in the file, from 1, not counting the header.
    reason   VARCHAR  The rule that the row breaks.
    content  VARCHAR  What the row held.
    """,
)

LOADS = Table(
    "core.loads",
    "An attempt to load a file, or a batch of messages. Rows read = loaded + duplicate + rejected.",
    """
    load_id         INTEGER      Number of the attempt.
    loaded_at       TIMESTAMPTZ  When it took place.
    file            VARCHAR      Name of the file.
    origin          VARCHAR      Path or address that the file came from.
    raw_path        VARCHAR      Its unchanged copy, relative to the home folder.
    checksum        VARCHAR      SHA-256 of the file; for a batch, of its files' checksums.
    format          VARCHAR      Reader used.
    options         VARCHAR      Reader options, as JSON.
    status          VARCHAR      loaded, replaced (by a corrected file) or failed.
    message         VARCHAR      Cause of a failure, or warnings.
    rows_read       BIGINT       Records in the file.
    rows_loaded     BIGINT       Records that added or changed a call.
    rows_duplicate  BIGINT       Records that repeat a call already there.
    rows_rejected   BIGINT       Records written to core.rejects, and those that a query left out.
    first_date      DATE         Earliest service date among its calls.
    last_date       DATE         Latest service date among its calls.
    rows_left_out   BIGINT       Of the rejected records, those that a query left out. They are only counted.
    """,
)

FILES = Table(
    "core.files",
    "A file that a load has read.",
    """
    load_id   INTEGER  The row of core.loads that read it.
    origin    VARCHAR  Path or address that it came from; `!` leads into an archive.
    checksum  VARCHAR  SHA-256 of the file.
    raw_path  VARCHAR  Its unchanged copy, relative to the home folder.
    """,
)

COVERAGE = Table(
    "core.coverage",
    "A source on one day.",
    """
    service_date    DATE    Operating day.
    calls           BIGINT  Calls loaded.
    runs            BIGINT  Train journeys.
    stations        BIGINT  Stations called at.
    measured_share  DOUBLE  Share of the calls that ran with an actual time that is no forecast.
    forecast_share  DOUBLE  Share of the calls that ran with only a forecast.
    flagged         BIGINT  Calls with impossible actual times.
    """,
)

REPORTS = Table(
    "core.reports",
    "The newest word on an arrival or a departure from InfoPlus, the NS API, Golemio or the Czech train map.",
    """
    service_date      DATE         Operating day.
    date_inferred     BOOLEAN      No message named the day.
    train_number      VARCHAR      Train number.
    station           VARCHAR      Station code.
    event             VARCHAR      arrival or departure.
    planned           TIMESTAMPTZ  Timetabled time.
    delay_s           INTEGER      Reported delay; empty if there were no live data.
    reported_at       TIMESTAMPTZ  When the message was sent or fetched; empty if unknown.
    forecast          BOOLEAN      The delay was reported only before the event.
    cancelled         BOOLEAN      The event was cancelled.
    planned_platform  VARCHAR      Timetabled platform.
    actual_platform   VARCHAR      Reported platform.
    category          VARCHAR      Kind of train.
    operator          VARCHAR      Company that runs the train.
    passes            BOOLEAN      The train runs through without stopping.
    diverted          BOOLEAN      The train was diverted.
    line              VARCHAR      Line, where the feed names it.
    unplanned         BOOLEAN      The train or the stop was added on the day.
    """,
)

TRIP_UPDATES = Table(
    "core.trip_updates",
    "The newest GTFS-Realtime word on an arrival, a departure or a whole trip.",
    """
    service_date     DATE         Day on which the trip starts.
    date_inferred    BOOLEAN      The update named no day.
    trip_id          VARCHAR      Trip as the update names it, with its start time after an @ if it gives one.
    train_number     VARCHAR      Train number, where the update has one.
    route_id         VARCHAR      Route, where the update has one.
    added            BOOLEAN      The update says that the trip is in no timetable.
    stop_id          VARCHAR      Stop as the update names it.
    stop_sequence    BIGINT       Place in the trip, where the update has one.
    visit            INTEGER      1, or 2 for the second time that the update names this stop.
    station          VARCHAR      Station code, where the update has one.
    event            VARCHAR      arrival, departure or trip.
    planned          TIMESTAMPTZ  Timetabled time, where it follows from the update.
    actual           TIMESTAMPTZ  Reported time.
    delay_s          INTEGER      Reported delay.
    cancelled        BOOLEAN      The stop is skipped, or the trip cancelled.
    planned_platform VARCHAR      Timetabled platform, where the update has one.
    actual_platform  VARCHAR      Reported platform.
    reported_at      TIMESTAMPTZ  When it was reported; empty if unknown.
    uncertain        BOOLEAN      The time comes with an uncertainty, so it is a forecast.
    all_zero         BOOLEAN      The whole update held nothing but delays of 0.
    assigned_stop_id VARCHAR      The stop that takes the place of the timetabled one.
    replacement      BOOLEAN      The update's stops take the place of all the timetabled ones.
    copy_of          VARCHAR      For a duplicated trip, the timetabled trip that it repeats.
    """,
)

TIMETABLES = Table(
    "core.timetables",
    "A static GTFS feed. Of those that cover a day, the last one issued by then is valid.",
    """
    checksum    VARCHAR  SHA-256 of the file, by which core.files gives its place.
    first_date  DATE     First day that it covers.
    last_date   DATE     Last day that it covers.
    issue_date  DATE     Day on which its files were made, if that is among its days; else the first.
    """,
)

STATIONS = Table(
    "core.stations",
    "A station's name and position according to a feed.",
    """
    station    VARCHAR  Station code.
    name       VARCHAR  Station name.
    latitude   DOUBLE   Degrees north (WGS 84), from GTFS or a station list; empty if unknown.
    longitude  DOUBLE   Degrees east.
    """,
)

PATTERNS = Table(
    "core.patterns",
    "A stop order seen on a line, and the direction learned for it.",
    """
    line       VARCHAR    Line.
    stations   VARCHAR[]  Stations in running order.
    direction  VARCHAR    Name of the direction in which this order runs.
    opposite   VARCHAR    Name of the other direction.
    """,
)
