"""A source's settings, overridden from the command line."""

from pydantic import ValidationError

from knockon._flows.errors import UsageError
from knockon._flows.settings.schema import Settings
from knockon._flows.settings.sources import READ_OPTIONS, Source, check_name


def with_flags(settings: Settings, name: str | None, **flags: str | None) -> Source:
    given = {key: value for key, value in flags.items() if value is not None}
    try:
        return Source.model_validate(_read_settings(settings, name) | given)
    except ValidationError as error:
        problems = [
            "".join(f"--{str(key).replace('_', '-')}: " for key in found["loc"][:1])
            + found["msg"].removeprefix("Value error, ")
            for found in error.errors()
        ]
        raise UsageError("; ".join(problems)) from None


def _read_settings(settings: Settings, name: str | None) -> dict:
    """What the settings say about reading. Not the format: a station list may go into any source."""
    if name is None:
        return {}
    try:
        check_name(name)
    except ValueError as error:
        raise UsageError(f"--source: {error}") from None
    entry = settings.sources.get(name, Source())
    return entry.model_dump(include=READ_OPTIONS)
