"""Which junctions are modelled: those named in the settings, and the busiest."""

from collections import Counter
from collections.abc import Sequence

from knockon._models.errors import ModelError
from knockon._models.junction.options import Options, Site
from knockon._models.outcome import Outcome
from knockon._models.railway.topology import Junction as Place
from knockon._models.railway.topology import Topology


def choose_places(
    topology: Topology, options: Options, stations: Sequence[str], outcome: Outcome
) -> dict[Place, Site]:
    """A refresh of some stations models every junction at those. A name that does not fit gets a note."""
    found = {place.station: place for place in topology.junctions()}
    codes = {code.casefold(): code for code in topology.neighbours} | {
        code: code for code in topology.neighbours
    }
    chosen = {}
    for site in options.site:
        station = codes.get(site.station) or codes.get(site.station.casefold(), site.station)
        if not stations or station in stations:
            try:
                chosen[_named(topology, site, station, found, codes)] = site
            except ModelError as error:
                outcome.note("not possible", f"The junction in the settings is left out: {error}.", station)
    named = {place.station for place in chosen}
    busiest = [name for name in found if name in stations] if stations else list(found)[: options.busiest]
    return chosen | {found[name]: Site(station=name) for name in busiest if name not in named}


def _named(
    topology: Topology, site: Site, station: str, found: dict[str, Place], codes: dict[str, str]
) -> Place:
    if station not in topology.neighbours:
        raise ModelError(f"no train of this source runs to or from {station}")
    neighbours = ", ".join(sorted(topology.neighbours[station]))
    if not (site.trunk and site.branches):
        if station not in found:
            raise ModelError(f"no lines part at {station}, whose neighbours are {neighbours}")
        return found[station]
    legs = []
    for name, freight in zip((site.trunk, *site.branches), site.freight_per_hour.per_min, strict=True):
        leg = _towards(topology, station, codes.get(name) or codes.get(name.casefold(), name))
        is_freight_line = freight > 0 and leg not in topology.neighbours
        if leg not in topology.neighbours[station] and not is_freight_line:
            raise ModelError(f"no train runs between {name} and {station}, whose neighbours are {neighbours}")
        legs.append(leg)
    if len(set(legs)) < 3:
        raise ModelError(f"its trunk and branches do not lie on three lines; the neighbours are {neighbours}")
    trunk, b, c = legs
    return Place(station, trunk, b, c, trains=0)


def _towards(topology: Topology, station: str, other: str) -> str:
    """The neighbour over which most trains run between the two; the other station itself if none does."""
    if other in topology.neighbours[station]:
        return other
    trains: Counter[str] = Counter()
    for route, runs in topology.routes.items():
        if station in route and other in route:
            here = route.index(station)
            trains[route[here + (1 if route.index(other) > here else -1)]] += runs
    return max(trains, key=trains.__getitem__, default=other)
