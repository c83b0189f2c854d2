"""Convenient views: station names joined in, and times as the local clock showed them."""

from knockon._warehouse.connection import sql_file
from knockon._warehouse.schema import SOURCE, Table, View
from knockon._warehouse.tables import core, hindrance, params, station

_NAME = {"station_name": "The station's name, or else its code."}


def _named(table: str) -> str:
    return f"""select source, station, coalesce(name, station) as station_name, t.* exclude (source, station)
        from {table} t left join core.stations using (source, station)"""


def _comments(table: Table, *without: str) -> dict[str, str]:
    return {column.name: column.comment for column in table.columns if column.name not in without} | _NAME


_LOCAL_TIMES = ", ".join(
    f"make_timestamp(epoch_us({name}) + utc_offset_s * 1000000::bigint) as {name}"
    for name in ("planned_arrival", "actual_arrival", "planned_departure", "actual_departure")
)

CALLS = View(
    "main.calls",
    "A row of core.calls with its station's name and local clock times.",
    f"select * replace ({_LOCAL_TIMES}) from ({_named('core.calls')})",
    _comments(core.CALLS),
)

CALLS_AS_RUN = View(
    "core.calls_as_run",
    "A call as the views and the models count it: a stand-in is merged into the train that it replaces.",
    sql_file(__file__, "calls_as_run"),
    {
        column.name: column.comment
        for column in core.CALLS.columns
        if column.name
        not in ("load_id", "actual_arrival", "actual_departure", "forecast", "stands_in_for", "flag")
        and not column.name.endswith("_cause")
    }
    | {
        "arrival_delay_s": "Against the plan of the replaced train, if any. Empty if impossible.",
        "departure_delay_s": "The same for the departure.",
        "unplanned": "The call was added on the day, or is a stand-in's call that replaces none.",
        "is_planned_stop": "The timetable had the train stop here. Only such calls count for punctuality.",
    },
)

LINES = View(
    "main.lines",
    "A row of params.lines with its station's name.",
    _named("params.lines"),
    _comments(params.LINES),
)

DELAYS = View(
    "main.delays",
    "The chosen law of params.delays for a line, with its station's name.",
    f"select * exclude (chosen) from ({_named('params.delays')}) where chosen",
    _comments(params.DELAYS, "chosen"),
)

ARRIVALS = View(
    "main.arrivals",
    "A row of validation.arrivals with its station's name.",
    _named("validation.arrivals"),
    _comments(station.ARRIVALS),
)

HINDRANCES = View(
    "main.hindrances",
    "One train held up by one other, with the station's name. Sum knock_on_s for a lower bound on knock-on.",
    f"select *, delay_s * confidence as knock_on_s from ({_named('results.hindrances')})",
    _comments(hindrance.HINDRANCES) | {"knock_on_s": "delay_s * confidence: the part that counts in totals."},
)

# A forecast and the zeros of a feed without live data are unknown delays.
_STOPS = """
    select source, service_date, line, station, cancelled,
        planned_arrival is not null and not arrival_cancelled as arrives,
        case when arrives and not arrival_forecast
            and silent_day.source is null and silent_operator.source is null
            then arrival_delay_s end as delay_s
    from core.calls_as_run
    left join (
        select distinct source, service_date from core.checks
        where problem = 'all delays zero' and operator is null
    ) silent_day using (source, service_date)
    left join (
        select distinct source, service_date, operator from core.checks where problem = 'all delays zero'
    ) silent_operator using (source, service_date, operator)
    where is_planned_stop"""

_MEASURES = {
    "stops": ("count(*)", "Planned stops, without those that were added on the day."),
    "cancellations": ("count(*) filter (cancelled)", "Those that were cancelled and not replaced."),
    "cancelled_share": ("avg(cancelled::int)", "Cancellations as a share of the planned stops."),
    "arrivals": ("count(*) filter (arrives)", "Planned arrivals that were not cancelled."),
    "delays": ("count(delay_s)", "Those with a measured delay. Weigh the columns below by it."),
    "punctual_3min_share": ("avg((delay_s < 180)::int)", "Share of them under 3 minutes late."),
    "punctual_5min_share": ("avg((delay_s < 300)::int)", "Share of them under 5 minutes late."),
    "mean_delay_s": ("avg(delay_s)", "Signed mean arrival delay."),
}
_KEYS = {"service_date": "Operating day.", "line": "Line.", "station": "Station code."}


def _punctuality(name: str, row: str, *keys: str) -> View:
    measures = ", ".join(f"{formula} as {column}" for column, (formula, _) in _MEASURES.items())
    query = f"select source, {', '.join(keys)}, {measures} from ({_STOPS}) group by all"
    comments = {SOURCE.name: SOURCE.comment} | {key: _KEYS[key] for key in keys}
    comments |= {column: comment for column, (_, comment) in _MEASURES.items()}
    if "station" in keys:
        query, comments = _named(f"({query})"), comments | _NAME
    return View(f"main.{name}", f"{row} Needs no refresh.", query, comments)


BY_DAY = _punctuality(
    "punctuality_by_day", "A day's punctuality, cancellations and mean delay.", "service_date"
)
BY_LINE = _punctuality("punctuality_by_line", "A line's punctuality over all loaded days.", "line")
BY_STATION = _punctuality(
    "punctuality_by_station", "A station's punctuality over all loaded days.", "station"
)
PUNCTUALITY = _punctuality("punctuality", "A line's punctuality at one station on one day.", *_KEYS)
