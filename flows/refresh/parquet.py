"""Saving a stage's output as a folder of Parquet files, and reading it back.

Each frame or array is one file. `index.json` says how they fit into dataclasses, lists and dictionaries, and
holds the plain values between them.
"""

import importlib
import json
from dataclasses import fields, is_dataclass
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from knockon._models.inputs import Input

_INDEX = "index.json"


def save(output: Any, folder: Path) -> None:
    names = (f"{number}.parquet" for number in count())

    def written(frame: pl.DataFrame) -> str:
        frame.write_parquet(folder / (name := next(names)), compression="lz4", statistics=False)
        return name

    def described(value: Any) -> Any:
        if isinstance(value, pl.DataFrame):
            return {"frame": written(value)}
        if isinstance(value, np.ndarray):
            return {"array": written(pl.DataFrame({"value": value.ravel()})), "shape": value.shape}
        if isinstance(value, Input):
            return {"class": _name_of(value), "settings": value.model_dump(mode="json")}
        if is_dataclass(value) or hasattr(value, "_fields"):
            parts = getattr(value, "_fields", None) or [field.name for field in fields(value)]
            return {
                "class": _name_of(value),
                "fields": {name: described(getattr(value, name)) for name in parts},
            }
        if isinstance(value, dict):
            return {"items": [[key, described(each)] for key, each in value.items()]}
        if isinstance(value, tuple):
            return {"tuple": [described(each) for each in value]}
        if isinstance(value, list):
            return [described(each) for each in value]
        return {"date": value.isoformat()} if isinstance(value, date) else value

    folder.mkdir(parents=True)
    (folder / _INDEX).write_text(json.dumps(described(output)), encoding="utf-8")


def load(folder: Path) -> Any:
    """Raises `OSError`, `ValueError` or a Polars error if the folder is missing or damaged."""

    def built(entry: dict[str, Any]) -> Any:
        match entry:
            case {"frame": name}:
                return pl.read_parquet(folder / name, glob=False).rechunk()
            case {"array": name, "shape": shape}:
                return pl.read_parquet(folder / name, glob=False)["value"].to_numpy().reshape(shape)
            case {"class": name, "settings": values} | {"class": name, "fields": values}:
                return _class_named(name)(**values)
            case {"items": items}:
                return dict(items)
            case {"tuple": values}:
                return tuple(values)
            case {"date": text}:
                return date.fromisoformat(text)
        return entry

    return json.loads((folder / _INDEX).read_text(encoding="utf-8"), object_hook=built)


def _name_of(value: object) -> str:
    return f"{type(value).__module__}:{type(value).__name__}"


def _class_named(name: str) -> Any:
    """Only the models' own records, so that a file in the home cannot make knockon call other code."""
    module, _, class_name = name.partition(":")
    found = (
        getattr(importlib.import_module(module), class_name)
        if module.startswith("knockon._models.")
        else None
    )
    if not (isinstance(found, type) and (is_dataclass(found) or issubclass(found, tuple | Input))):
        raise ValueError(f"{name} is no output of a stage")
    return found
