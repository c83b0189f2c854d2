"""The model families, and what the folder of each provides."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING, Any, Protocol, cast

if TYPE_CHECKING:
    import numpy as np
    import polars as pl

    from knockon._models.inputs import Input
    from knockon._models.outcome import Outcome

MODELS = ("station", "junction", "network", "connection", "dispatch")
"""The published models, in `papers/`."""

FAMILIES = {
    "estimate": "laws",
    "station": "calls",
    "junction": "prediction",
    "network": "prediction",
    "connection": "laws",
    "dispatch": "calls",
    "hindrance": "prediction",
    "whatif": "blame",
}
"""All that a refresh runs and scores, each with the stage whose study it is given."""


class Nightly(Protocol):
    """`nightly.py` in a family's folder. `options` is the family's `Options`."""

    def solve(self, study: Any, options: Any) -> Any:
        """Optional: the slow work, as a dataclass with an `outcome`. It may stand for up to a week."""

    def run(self, study: Any, options: Any, *solved: Any) -> "Outcome":
        """Every night: all of the family's tables, and its scores on every test day."""


class Scenarios(Protocol):
    """`scenario.py` in the folder of a published model."""

    Scenario: "type[Input]"

    def solve(self, scenario: Any, simulate: bool, rng: "np.random.Generator") -> "dict[str, pl.DataFrame]":
        """The scenario's result tables by name."""


def nightly(family: str) -> Nightly:
    return cast(Nightly, _module(family, "nightly"))


def scenarios(family: str) -> Scenarios:
    return cast(Scenarios, _module(family, "scenario"))


def options_type(family: str) -> "type[Input]":
    """`Options` in the family's `options.py`: its table in the settings."""
    return cast("type[Input]", _module(family, "options").Options)


def _module(family: str, name: str) -> ModuleType:
    folder = f"papers.{family}" if family in MODELS else family
    return importlib.import_module(f"knockon._models.{folder}.{name}")
