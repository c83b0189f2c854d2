"""The base of everything that people write by hand: scenarios and settings."""

from pydantic import BaseModel, ConfigDict


class Input(BaseModel):
    """Refuses unknown keys, so that a misspelt one is never ignored. A code may be written as a number."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, validate_by_name=True
    )
