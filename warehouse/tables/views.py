"""Convenient views: station names joined in, and times as the local clock showed them."""

from knockon._warehouse.schema import View


def _named(table: str) -> str:
    return f"""select source, station, coalesce(name, station) as station_name, t.* exclude (source, station)
        from {table} t left join core.stations using (source, station)"""


_LOCAL_TIMES = ", ".join(
    f"make_timestamp(epoch_us({name}) + utc_offset_s * 1000000::bigint) as {name}"
    for name in ("planned_arrival", "actual_arrival", "planned_departure", "actual_departure")
)

CALLS = View(
    "main.calls",
    "A row of core.calls with its station's name and local clock times.",
    f"select * replace ({_LOCAL_TIMES}) from ({_named('core.calls')})",
)

LINES = View("main.lines", "A row of params.lines with its station's name.", _named("params.lines"))

DELAYS = View(
    "main.delays",
    "The chosen law of params.delays for a line, with its station's name.",
    f"select * exclude (chosen) from ({_named('params.delays')}) where chosen",
)

ARRIVALS = View(
    "main.arrivals", "A row of validation.arrivals with its station's name.", _named("validation.arrivals")
)
