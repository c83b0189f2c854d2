"""The station model's answers."""

from warehouse.schema import Table
from warehouse.tables.params import LINE_KEY

LINES = Table(
    "results.station_lines",
    "A line on one platform of a station, in the loss model.",
    LINE_KEY
    + """
    platform      VARCHAR  Planned platform.
    per_hour      DOUBLE   Trains per hour in which the station is served.
    occupation_s  DOUBLE   Mean time for which a train holds the platform, clearance included.
    acceptance    DOUBLE   Chance that an arriving train finds its platform free.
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
    conflict         BOOLEAN      Another train held the platform when this one wanted it.
    p_loss           DOUBLE       Chance of a conflict in the loss model.
    p_history        DOUBLE       The line's conflict rate in training, shrunk to its station's.
    """,
    family="station",
)
