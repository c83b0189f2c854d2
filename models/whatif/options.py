"""The `[whatif]` settings."""

from pydantic import Field, NonNegativeInt, PositiveFloat

from knockon._models.inputs import Input
from knockon._models.papers.connection.options import Options as Transfers


class Options(Input):
    suggestions: int = Field(5, ge=0, le=100)
    """How many changes are suggested, at most one per line. 0 searches for none at night."""
    search_calls: NonNegativeInt = 1_500_000
    """The night's search ends when it has replayed this many calls, so it finds the same on any machine.
    `knockon whatif --suggest` takes ten times as many."""
    search_s: PositiveFloat = 60
    """The night's search also ends after this long, and then says so. `--suggest` has ten times as long."""
    replications: int = Field(4, ge=1, le=100)
    """How often each test day is simulated for the scorecard. A national network gets fewer."""


class NightOptions(Options):
    transfers: Transfers = Transfers.model_validate({})
    """The `[connection]` settings, which say what connections a suggestion must keep."""
