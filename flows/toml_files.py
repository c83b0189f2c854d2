"""Reading the TOML files that people write, with messages that name the key."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from flows.errors import UsageError

Checked = TypeVar("Checked", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise UsageError(f"{path} cannot be read: {error}") from error


def checked(kind: type[Checked], content: Any, file: str, prefix: tuple[str, ...] = ()) -> Checked:
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        problems = [
            _problem((*prefix, *found["loc"]), found["type"], found["msg"]) for found in error.errors()
        ]
        raise UsageError(f"{file}: " + "; ".join(problems)) from None


def _problem(place: tuple[str | int, ...], kind: str, message: str) -> str:
    """As in `line[2].per_hour: ...`, where entries count from 1."""
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    words = {"extra_forbidden": "no such key", "missing": "this key is required"}
    message = words.get(kind, message.removeprefix("Value error, "))
    return f"{key}: {message}" if key else message
