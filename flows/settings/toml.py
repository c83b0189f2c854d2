"""Reading the TOML files that people write, and their data files, with messages that name the key."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from knockon._flows.errors import UsageError
from knockon._ingest.errors import IngestError
from knockon._ingest.files import encodings, limits

Checked = TypeVar("Checked", bound=BaseModel)

# Curly quotes, TRUE, decimal commas and code fences are not TOML, but their meaning is clear.
# They are corrected only in a line that the parser has refused.
_TYPOS = [
    ("[“”„]", '"'),
    ("[‘’]", "'"),
    (r"(?<==)( *)(?:TRUE|True)\b", r"\1true"),
    (r"(?<==)( *)(?:FALSE|False)\b", r"\1false"),
    (r"^([^=]+= *-?\d+),(\d{1,2}|\d{4,})(?= *(#.*)?$)", r"\1.\2"),
    (r"^([^=]+= *-?0),(\d+)(?= *(#.*)?$)", r"\1.\2"),
    (r"^```\w*$", ""),
]
_HINTS = {
    r"\\": "a path with backslashes needs single quotes",
    r"= *-?\d+,\d": "that number is ambiguous: write it without a comma",
    r"= *[^\W\d]|= *\d+[-./:]\d+[-./:]": "text needs quotes",
}


def read_toml(path: Path) -> dict[str, Any]:
    try:
        content = _parsed(_text(path))
        _check_integers(content, ())
        return content
    except encodings.EncodingError as error:
        raise UsageError(f"{path} cannot be read: {error}. Save the file as UTF-8") from error
    except (OSError, ValueError) as error:
        raise UsageError(f"{path} cannot be read: {error}") from error
    except RecursionError:
        raise UsageError(f"{path} cannot be read: it is nested too deeply") from None


def read_rows(path: Path) -> list[dict[str, str]]:
    """The rows of a scenario's data file, without their empty cells."""
    from knockon._ingest.files.tabular import dates, records, text

    try:
        return records.read_records(path)
    except (OSError, IngestError) as error:
        cause = str(error).replace(text.ADVICE, "Save the file as UTF-8")
        cause = cause.replace(dates.ADVICE, "write them as 2025-10-26")
        raise UsageError(f"{path} cannot be read: {cause}") from error


def _text(path: Path) -> str:
    with path.open("rb") as stream:
        content = stream.read(limits.SETTINGS_BYTES + 1)
    if len(content) > limits.SETTINGS_BYTES:
        raise ValueError(f"it is over the limit of {limits.size(limits.SETTINGS_BYTES)}")
    return unicodedata.normalize("NFC", encodings.decode(content)).replace("\xa0", " ")


def _parsed(text: str) -> dict[str, Any]:
    lines = re.split("\r\n|\r|\n", text)
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            place = re.search(r"at line (\d+)", str(error))
            at = int(place[1]) - 1 if place else len(lines) - 1
            line = lines[at]
            for typo, mended in _TYPOS:
                lines[at] = re.sub(typo, mended, lines[at])
            if lines[at] == line:
                hints = [f"; {hint}" for sign, hint in _HINTS.items() if re.search(sign, line)]
                is_about_value = hints and not str(error).startswith("Cannot")
                raise ValueError(
                    f"{error}: {line.strip()[:120]}{hints[0] if is_about_value else ''}"
                ) from None


def _check_integers(content: Any, place: tuple[str | int, ...]) -> None:
    """TOML's integers have 64 bits, but Python's parser takes any."""
    if isinstance(content, dict | list):
        for key, value in content.items() if isinstance(content, dict) else enumerate(content):
            _check_integers(value, (*place, key))
    elif isinstance(content, int) and not -(2**63) <= content < 2**63:
        raise ValueError(_problem(place, "too_large", "the number is too large"))


def checked(kind: type[Checked], content: Any, file: str, prefix: tuple[str, ...] = ()) -> Checked:
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        problems = [
            _problem((*prefix, *found["loc"]), found["type"], found["msg"]) for found in error.errors()
        ]
        more = f"; and {len(problems) - 10:,} more" if len(problems) > 10 else ""
        raise UsageError(f"{file}: " + "; ".join(problems[:10]) + more) from None


def _problem(place: tuple[str | int, ...], kind: str, message: str) -> str:
    """As in `line[2].per_hour: ...`, where entries count from 1."""
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    words = {"extra_forbidden": "no such key", "missing": "this key is required"}
    message = words.get(kind, message.removeprefix("Value error, "))
    if kind == "extra_forbidden" and not re.fullmatch("[a-z0-9_]+", str(place[-1])):
        message += " (keys are written in lower case, with _ between words)"
    return f"{key}: {message}" if key else message
