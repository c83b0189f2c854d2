"""The `[station]` settings."""

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from knockon._models.inputs import Input
from knockon._models.papers.station.theory.layout import Routing, Simulation
from knockon._models.stats.shrinkage import PRIOR_CASES


class RouteRule(Routing):
    """The route of the trains at a station that match all of the given line, direction and platform."""

    station: str
    """Station code."""
    line: str | None = None
    """Only this line."""
    direction: str | None = None
    """Only this direction, as in `params.lines`."""
    platform: str | None = None
    """Only trains planned on this platform."""


class Options(Input):
    routes: list[RouteRule] = Field(default=[], alias="route")
    """Your own layout, as `[[station.route]]` tables. Of several matches the most specific one counts."""
    paper_layouts: bool = True
    """Use Janssen's entry tracks of 2022 at Arnhem and Amersfoort, unless the station has your own routes."""
    history_prior: PositiveFloat = PRIOR_CASES
    """In `p_history`, a line's conflict rate weighs as much as this many of a train's own arrivals."""
    pairs_per_station: PositiveInt = 10
    """Rows of `results.station_pairs` per station."""
    least_uses: PositiveInt = 5
    """A line may be moved to a platform on which it was seen at least this often."""
    least_gain: PositiveFloat = 0.001
    """A move is suggested if it raises the station's acceptance by at least this much."""
    simulate_busiest: NonNegativeInt = 5
    """So many stations with the most trains, and all with routes, are simulated against the product form."""
    simulation: Simulation = Simulation()
    """The length of those simulations."""
