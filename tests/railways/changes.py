"""What a what-if file's changes really do to a simulated railway."""

from dataclasses import replace
from functools import cache

from tests.railways.layouts import RAILWAYS
from tests.railways.simulation import Day


def changed(railway, changes):
    """The railway under changes that each name a line."""
    trains, holds = list(railway.trains), dict(railway.holds)

    def fits(train, change):
        direction = f"to {train.stops[-1].station}"
        is_numbered = "train_number" not in change or str(train.number) in change["train_number"]
        return (
            train.line == change["line"] and is_numbered and change.get("direction", direction) == direction
        )

    def later(train, minutes, first=0):
        """From the departure at stop `first` on; from the start if that is 0."""
        stops = [
            stop._replace(
                arrival_s=stop.arrival_s + 60 * minutes * (n > first or not first),
                departure_s=stop.departure_s + 60 * minutes * (n >= first),
            )
            for n, stop in enumerate(train.stops)
        ]
        return replace(train, stops=tuple(stops))

    def moved(train, move):
        here = [
            stop._replace(platform=move["to"])
            if (stop.station, stop.platform) == (move["station"], move.get("from", stop.platform))
            else stop
            for stop in train.stops
        ]
        return replace(train, stops=tuple(here))

    def dwelling(train, dwell):
        return later(train, dwell["minutes"], [stop.station for stop in train.stops].index(dwell["station"]))

    edits = {
        "platform": moved,
        "dwell": dwelling,
        "shift": lambda train, shift: later(train, shift["minutes"]),
    }
    for key, edit in edits.items():
        for change in changes.get(key, []):
            trains = [edit(train, change) if fits(train, change) else train for train in trains]
    for add in changes.get("add", []):
        copies = [later(train, add["minutes"]) for train in trains if fits(train, add)]
        numbers = {train.number: train.number + 5000 for train in copies}
        trains += [replace(t, number=numbers[t.number], stock_from=numbers.get(t.stock_from)) for t in copies]
    for cancel in changes.get("cancel", []):
        trains = [train for train in trains if not fits(train, cancel)]
    for wait in changes.get("wait", []):
        holds[wait["station"], wait["line"], wait["feeder_line"]] = 60 * wait["minutes"]
    order = {"first come first served": 0, "timetable order": 1800}
    keeps_order_s = order[changes["dispatch"]["policy"]] if "dispatch" in changes else railway.keeps_order_s
    return replace(railway, trains=tuple(trains), holds=holds, keeps_order_s=keeps_order_s)


@cache
def daily_delay_min(railway, days, seed=0):
    """The sum of the late arrivals' delays."""
    return sum(Day(railway, day, seed).late_s() for day in range(days)) / 60 / days


def one_way(name, first):
    """The keys that pick one direction of a line, by the number of its first train."""
    trains = [train for train in RAILWAYS[name].trains if first <= train.number < first + 100]
    return {"line": trains[0].line, "train_number": [str(train.number) for train in trains]}
