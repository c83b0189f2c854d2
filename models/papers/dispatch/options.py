"""The `[dispatch]` settings."""

from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from knockon._models.papers.dispatch.theory.junction import Signalling
from knockon._models.stats.stops import SHORTEST_STOP_S

# The thesis's decision points that lie at stations. Which station follows Utrecht depends on who stops there.
UTRECHT_GOUDA = [
    *(["UT", after] for after in ("UTLR", "UTT", "VTN", "WD")),
    *[["WD", "GDG"], ["GD", "GDG"], ["GDG", "WD"], ["WD", "VTN"]],
]


class Options(Signalling):
    merges: PositiveInt = 20
    """How many merges are modelled: those with the most trains joining their busiest stream."""
    also: list[Annotated[list[str], Field(min_length=2, max_length=2)]] = UTRECHT_GOUDA
    """Merges to model as well where a source has them, each as its station and the next."""
    start_loss_min: float = Field(1, ge=0, le=60)
    """Assumed time that any train loses by starting from a standstill."""
    top_speed_kmh: float = Field(100, ge=1)
    """Assumed mean speed of a merge's fastest type. Calls hold no distances; this only labels the speeds."""
    shortest_stop_s: NonNegativeInt = SHORTEST_STOP_S
    """A late train makes up what its planned stop at the merge has beyond this."""
    tad_limit_min: NonNegativeInt = 4
    """The TAD rule assumed for every train: it keeps its place while at most this many whole minutes late."""
    pair_gap_min: PositiveFloat = Field(20, le=120)
    """Two trains are watched for a change of order if they are planned at most this far apart."""
    simulated_trains: int = Field(1000, ge=1, le=1_000_000)
    """Trains simulated per merge and policy, in five or more whole days."""
