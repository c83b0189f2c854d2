"""The `[station]` settings."""

from pydantic import PositiveFloat

from models.inputs import Input


class Options(Input):
    history_prior: PositiveFloat = 50
    """In `p_history`, a station's conflict rate weighs as much as this many of a line's own arrivals."""
