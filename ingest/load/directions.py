"""Learning a line's directions from the order of its stops.

Which train numbers go which way differs per series and per timetable. So each new stop order is
compared with those known for its line, and takes the direction of the first with which it shares
two stations. The known orders are stored, which keeps the names the same from load to load.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from knockon._warehouse.connection import Connection, run_file
from knockon._warehouse.tables.core import PATTERNS
from knockon._warehouse.writing import insert

Stops = tuple[str, ...]


class Heading(NamedTuple):
    direction: str
    opposite: str


def heading(stops: Stops, known: dict[Stops, Heading]) -> Heading:
    place = {station: index for index, station in enumerate(stops)}
    for other, found in known.items():
        shared = [place[station] for station in other if station in place]
        agreement = sum((a < b) - (a > b) for a, b in pairwise(shared))
        if agreement:
            return found if agreement > 0 else Heading(found.opposite, found.direction)
    if stops[0] == stops[-1]:
        return Heading(f"to {stops[-1]} via {stops[1]}", f"to {stops[0]} via {stops[-2]}")
    return Heading(f"to {stops[-1]}", f"to {stops[0]}")


def learn(db: Connection, source: str) -> None:
    """Fill the temporary table `learned` for the completed records, and store the new stop orders."""
    known: dict[str, dict[Stops, Heading]] = defaultdict(dict)
    stored = "select line, stations, direction, opposite from core.patterns where source = ? order by rowid"
    for line, stations, *names in db.execute(stored, [source]).fetchall():
        known[line][tuple(stations)] = Heading(*names)

    learned, new = [], []
    for line, shape, stations in run_file(db, __file__, "stop_orders").fetchall():
        stops = tuple(stations)
        if len(stops) < 2:
            continue
        if stops not in known[line]:
            known[line][stops] = heading(stops, known[line])
            new.append((line, stations, *known[line][stops]))
        learned.append((line, shape, known[line][stops].direction))

    insert(db, PATTERNS, pl.DataFrame(new, schema=PATTERNS.names[1:], orient="row"), source=source)
    schema = {"line": pl.String, "shape": pl.UInt64, "direction": pl.String}
    db.register("learned", pl.DataFrame(learned, schema=schema, orient="row").to_arrow())
