"""Ready queries for operators' exports: one `.sql` file each, which begins with a title and a zone."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

from knockon._ingest.formats import ReadOptions

FOLDER = Path(__file__).parent


def names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.sql"))


def check_name(name: str) -> str:
    if name.lower() not in names():
        raise ValueError(f"there is no recipe {name!r}; choose from {', '.join(names())}")
    return name.lower()


def query(name: str) -> str:
    return (FOLDER / f"{name}.sql").read_text(encoding="utf-8")


def title(name: str) -> str:
    return query(name).partition("\n")[0].removeprefix("-- ")


def name_of(text: str | None) -> str | None:
    """The recipe that a query is, or was adapted from, going by the title on its first line."""
    first = (text or "").strip().partition("\n")[0].strip()
    return next((name for name in names() if first == f"-- {title(name)}"), None)


def causes(name: str) -> dict[str, str]:
    """What the export's cause codes mean, if a `.toml` file beside the recipe says so."""
    path = FOLDER / f"{name}.toml"
    return dict(tomllib.loads(path.read_text(encoding="utf-8"))["causes"]) if path.exists() else {}


def zone(name: str) -> str:
    return str(re.findall(r"^-- Time zone: (\S+)$", query(name), re.MULTILINE)[0])


def applied(name: str | None, options: ReadOptions) -> ReadOptions:
    """The options hold the query itself, so that a load can be repeated after its recipe has changed."""
    return replace(options, query=query(name), timezone=options.timezone or zone(name)) if name else options
