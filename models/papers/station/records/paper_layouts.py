"""The entry tracks of Arnhem and Amersfoort, after Janssen (2022), Tables 7, 12 and 17.

Line numbers change with the timetable, so a route is found from a train's side and platform instead.
The stations by which a side is recognised are not from the paper.
"""

import re
from typing import NamedTuple

LAYOUT = "Janssen 2022"


class Side(NamedTuple):
    stations: str
    """Codes of the stops that a train from this side may have made last."""
    entries: dict[str, str]
    """By platform, the paper's numbers of the tracks before it. All begin with the same one."""


SIDES = {
    "AH": [
        Side("AHZ EST NML NM", {"11": "12", "3": "12 14 16", "4a": "12 14 16", "4b": "12 14"}),
        Side("OTB WF ED DB UT ASD", {"8": "1 3", "9": "1 3", "10": "1"}),
        Side("AHP AHPR VP RH DR ZP WTV DVN ZV", {"7": "6 7", "9": "6 7", "6a": "6 9", "6b": "6 9"}),
    ],
    "AMF": [
        Side("BRN HVS DVD ASD ASDZ", {"1": "1", "5a": "1 2", "7": "1 2 14"}),
        Side("DLD BHV UTO UT", {"2": "19", "4a": "19 18 15"}),
        Side("AMFS AVAT NKK HD ZL", {"6": "6 10", "7": "6 12"}),
        Side("HVL BNN APD DV", {"6": "7 9", "7": "7 8 12", "4b": "7 9 5", "5b": "7 9 5"}),
    ],
}


def entry_tracks(station: str, neighbour: str | None, platform: str) -> list[str]:
    """The tracks from the station's edge to a platform; none if the paper does not know that side.

    A platform that it lacks takes the route to another part of that platform, or else the side's first track.
    """
    for side in SIDES.get(station, []):
        if neighbour in side.stations.split():
            parts = [way for name, way in side.entries.items() if _number(name) == _number(platform)]
            first = next(iter(side.entries.values())).split()[0]
            way = side.entries.get(platform) or next(iter(parts), first)
            return [f"entry {track}" for track in way.split()]
    return []


def _number(platform: str) -> str:
    return re.split(r"\D", platform)[0]
