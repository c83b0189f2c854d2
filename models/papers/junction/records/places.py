"""Which junctions are modelled: those named in the settings, and the busiest."""

from collections.abc import Sequence

from knockon._models.errors import ModelError
from knockon._models.outcome import Outcome
from knockon._models.papers.junction.options import Options, Site
from knockon._models.railway.topology import Fork, Topology


def choose_forks(
    topology: Topology, options: Options, stations: Sequence[str], outcome: Outcome
) -> dict[Fork, Site]:
    """A refresh of some stations models every junction at those. A name that does not fit gets a note."""
    found = {fork.station: fork for fork in topology.forks()}
    chosen = {}
    for site in options.site:
        station = _code(topology, site.station)
        if not stations or station in stations:
            try:
                chosen[_named(topology, site, station, found)] = site
            except ModelError as error:
                outcome.note("not possible", f"The junction in the settings is left out: {error}.", station)
    named = {fork.station for fork in chosen}
    busiest = [name for name in found if name in stations] if stations else list(found)[: options.busiest]
    return chosen | {found[name]: Site(station=name) for name in busiest if name not in named}


def _named(topology: Topology, site: Site, station: str, found: dict[str, Fork]) -> Fork:
    if station not in topology.neighbours:
        raise ModelError(f"no train of the training period runs to or from {station}")
    neighbours = ", ".join(sorted(topology.neighbours[station]))
    if not (site.trunk and site.branches):
        if station not in found:
            raise ModelError(f"no lines part at {station}, whose neighbours are {neighbours}")
        return found[station]
    legs = []
    for name, freight in zip((site.trunk, *site.branches), site.freight_per_hour.per_min, strict=True):
        leg = _towards(topology, station, _code(topology, name))
        is_freight_line = freight > 0 and leg not in topology.neighbours
        if leg not in topology.neighbours[station] and not is_freight_line:
            raise ModelError(f"no train runs between {name} and {station}, whose neighbours are {neighbours}")
        legs.append(leg)
    if len(set(legs)) < 3:
        raise ModelError(f"its trunk and branches do not lie on three lines; the neighbours are {neighbours}")
    trunk, b, c = legs
    return Fork(station, trunk, b, c, trains=0)


def _code(topology: Topology, name: str) -> str:
    """The source's spelling of a station code that was given in any case."""
    matches = (code for code in topology.neighbours if code.casefold() == name.casefold())
    return name if name in topology.neighbours else next(matches, name)


def _towards(topology: Topology, station: str, other: str) -> str:
    """The neighbour over which most trains run between the two; the other station itself if none does."""
    way = () if other in topology.neighbours[station] else topology.busiest_way(station, other)
    return way[1] if len(way) > 1 else other
