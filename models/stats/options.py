"""The keys that say how a simulation is repeated. They are spelt alike in every kind of scenario."""

from typing import Annotated, Any, Literal

from pydantic import AliasChoices, BeforeValidator, Field, model_validator

from knockon._models.inputs import Input

Replications = Annotated[int, Field(ge=2, validation_alias=AliasChoices("replications", "runs"))]
Engine = Annotated[Literal["numba", "simpy"], BeforeValidator(lambda x: "numba" if x == "kernel" else x)]


class Replicated(Input):
    replications: Replications = Field(default=20, le=10_000)
    """Independent runs, whose spread gives the 95% intervals. May also be written `runs`."""

    @model_validator(mode="before")
    @classmethod
    def _has_one_spelling(cls, given: Any) -> Any:
        if isinstance(given, dict) and {"replications", "runs"} <= given.keys():
            raise ValueError("replications and runs mean the same: give only one")
        return given
