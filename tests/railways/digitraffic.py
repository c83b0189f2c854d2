"""Trains in the layout of Digitraffic's replies. All of them are invented or simulated."""

from datetime import UTC, datetime, time, timedelta

from tests.railways.simulation import Day

# A simulated controller gives a code to every loss of this many seconds.
CODED_FROM_S = 120
CODES = {
    "arrival": {"platform": "L301", "headway": "L204"},
    "departure": {"crossing": "L201", "headway": "L204", "turn": "L601", "connection": "L101"},
}
OWN_FAULT = "K2"


def row(day, station, event, planned_s, late_s=0, codes=(), **fields):
    """A timeTableRow. `planned_s` counts from midnight UTC."""
    planned = datetime.combine(day, time(), UTC) + timedelta(seconds=planned_s)
    levels = {"categoryCode": 1, "detailedCategoryCode": 2, "thirdCategoryCode": 4}
    return {
        "stationShortCode": station,
        "type": event.upper(),
        "trainStopping": True,
        "commercialStop": True,
        "cancelled": False,
        "scheduledTime": f"{planned:%Y-%m-%dT%H:%M:%S}.000Z",
        "actualTime": f"{planned + timedelta(seconds=late_s):%Y-%m-%dT%H:%M:%S}.000Z",
        "causes": [{key: code[:n] for key, n in levels.items() if len(code) >= n} for code in codes],
    } | fields


def train(day, number, rows, **fields):
    head = {"trainNumber": number, "departureDate": str(day), "operatorShortCode": "sim", "trainType": "IC"}
    return head | {"commuterLineID": "", "cancelled": False, "timeTableRows": rows} | fields


def simulated_day(railway, day, seed):
    ran = Day(railway, seed)
    return [train(day, one.number, list(_rows(ran, one, day))) for one in railway.trains]


def _rows(ran, one, day):
    """A loss gets the code of the train's longest wait there, if that made half of it."""
    before_s = 0
    for stop in one.stops:
        planned = {"arrival": stop.arrival_s, "departure": stop.departure_s}
        waits = [wait for wait in ran.waits if (wait.train, wait.station) == (one.number, stop.station)]
        for event, actual_s in zip(planned, ran.times[one.number, stop.station], strict=True):
            if stop is one.stops[0 if event == "arrival" else -1]:
                continue
            late_s = round(actual_s - planned[event])
            lost_s, before_s = max(late_s, 0) - before_s, max(late_s, 0)
            fitting = [(wait.seconds, CODES[event][wait.kind]) for wait in waits if wait.kind in CODES[event]]
            _, code = max([(lost_s / 2, OWN_FAULT), *fitting])
            stops = {"commercialTrack": stop.platform, "trainStopping": bool(stop.platform)}
            codes = [code] if lost_s >= CODED_FROM_S else []
            yield row(day, stop.station, event, planned[event], late_s, codes, **stops)
