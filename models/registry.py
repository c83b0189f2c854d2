"""The model families, and what the folder of each provides."""

import importlib
from typing import TYPE_CHECKING, Any, Protocol, cast

if TYPE_CHECKING:
    import numpy as np
    import polars as pl

    from knockon._models.inputs import Input
    from knockon._models.outcome import Outcome
    from knockon._models.study import Study

MODELS = ("station", "junction", "network", "connection", "dispatch")

# These are refreshed and scored like the models, but have no scenarios.
FAMILIES = ("estimate", *MODELS, "hindrance", "whatif")


class Nightly(Protocol):
    """`models/<family>/nightly.py`"""

    def run(self, study: "Study", options: Any) -> "Outcome":
        """Answer from the calls, and predict the test period. `options` is the family's `Options`."""


class Scenarios(Protocol):
    """`models/<family>/scenario.py`"""

    Scenario: "type[Input]"

    def solve(self, scenario: Any, simulate: bool, rng: "np.random.Generator") -> "dict[str, pl.DataFrame]":
        """The scenario's result tables by name."""


def nightly(family: str) -> Nightly:
    return cast(Nightly, importlib.import_module(f"knockon._models.{family}.nightly"))


def scenarios(family: str) -> Scenarios:
    return cast(Scenarios, importlib.import_module(f"knockon._models.{family}.scenario"))


def options_type(family: str) -> "type[Input]":
    """`Options` in `models/<family>/options.py`: the family's table in the settings."""
    return cast("type[Input]", importlib.import_module(f"knockon._models.{family}.options").Options)
