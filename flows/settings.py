"""`knockon.toml`."""

import re
from pathlib import Path

from pydantic import NonNegativeInt

from flows.errors import UsageError
from flows.sources import DEFAULT_SOURCES, Source
from flows.toml_files import checked, read_toml
from models import registry
from models.calls import Rules
from models.inputs import Input


class Refresh(Input):
    """What a refresh covers where the command line does not say."""

    train: str | None = None
    test: str | None = None
    hours: str | None = None
    stations: list[str] = []
    models: list[str] = []


class Settings(Input):
    seed: NonNegativeInt = 0
    sources: dict[str, Source] = DEFAULT_SOURCES
    refresh: Refresh = Refresh()
    rules: Rules = Rules()
    family_options: dict[str, Input] = {}
    """The tables `[estimate]`, `[station]` and so on, each checked by its own family."""

    def options(self, family: str) -> Input:
        return self.family_options.get(family) or registry.options_type(family)()


def load_settings(path: Path) -> Settings:
    if not path.exists():
        return Settings()
    content = read_toml(path)
    content["family_options"] = {
        family: checked(registry.options_type(family), content.pop(family), str(path), (family,))
        for family in registry.FAMILIES
        if family in content
    }
    return checked(Settings, content, str(path))


def parse_hours(text: str | None) -> tuple[int, int]:
    """`18-23` is from 18:00 up to 23:00; `22-2` runs past midnight."""
    match = re.fullmatch(r"\s*(\d\d?)\s*-\s*(\d\d?)\s*", text or "0-24")
    if not match or int(match[1]) > 23 or int(match[2]) > 24 or int(match[1]) == int(match[2]):
        raise UsageError(f"{text!r} is no range of hours; write it as 18-23 (local time, end excluded)")
    return int(match[1]), int(match[2])
