"""Reading and solving a scenario file."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from knockon._flows.errors import UsageError
from knockon._flows.settings.toml import checked, read_rows, read_toml
from knockon._models import registry
from knockon._models.inputs import Input

EXAMPLES = Path(__file__).parent / "examples"


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def find_scenario(name: str) -> Path:
    if Path(name).is_file():
        return Path(name)
    if name in example_names():
        return EXAMPLES / f"{name}.toml"
    raise UsageError(
        f"{name} is neither a file nor an example. The examples are {', '.join(example_names())}."
    )


def load(name: str) -> tuple[str, Input]:
    """The kind and the checked content of a scenario file or example."""
    path = find_scenario(name)
    content = read_toml(path)
    kind = str(content.pop("kind", "")).strip().lower()
    if kind not in registry.MODELS:
        raise UsageError(f"{name}: kind: must be one of {', '.join(registry.MODELS)}")
    return kind, checked(registry.scenarios(kind).Scenario, _with_data_files(content, path.parent), name)


def solve_loaded(
    kind: str, scenario: Input, simulate: bool = False, seed: int = 0
) -> dict[str, pl.DataFrame]:
    """The result tables by name. Reads no file, so it can run on another machine."""
    return registry.scenarios(kind).solve(scenario, simulate, np.random.default_rng(seed))


def solve_file(name: str, simulate: bool = False, seed: int = 0) -> tuple[str, dict[str, pl.DataFrame]]:
    kind, scenario = load(name)
    return kind, solve_loaded(kind, scenario, simulate, seed)


def _with_data_files(content: Any, folder: Path) -> Any:
    """`rules_file = "x.csv"` becomes `rules`, the rows of that file without their empty cells."""
    if isinstance(content, list):
        return [_with_data_files(item, folder) for item in content]
    if not isinstance(content, dict):
        return content
    return {
        key.removesuffix("_file"): _rows(folder / str(value))
        if key.endswith("_file")
        else _with_data_files(value, folder)
        for key, value in content.items()
    }


def _rows(path: Path) -> list[dict[str, str]]:
    if not (rows := read_rows(path)):
        raise UsageError(f"{path} has no rows")
    return rows
