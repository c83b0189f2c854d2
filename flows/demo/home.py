"""Keeping the demo's simulated records apart from real ones.

The demo takes an unused home folder itself, so that `knockon sql` works straight after it.
In a home that is in use, and from the moment that real records arrive, it lives in `demo/`.
"""

import shutil

from knockon._flows.console import tell
from knockon._warehouse.connection import scalar
from knockon._warehouse.errors import WarehouseError
from knockon._warehouse.home import SIMULATED, Home
from knockon._warehouse.store import published

SETTINGS = f"""[sources.{SIMULATED}]
path = "{SIMULATED}/records"

[network]
busiest = 0
"""


def is_demo(home: Home) -> bool:
    return (home.path / SIMULATED / "demo.toml").exists()


def place_for_demo(home: Home) -> Home:
    return home if is_demo(home) or _is_unused(home) else Home(home.path / "demo")


def _is_unused(home: Home) -> bool:
    """A first pull or load that failed leaves a warehouse, but no records."""
    if any(path.is_file() for path in home.raw.rglob("*")):
        return False
    if not home.warehouse.exists():
        return True
    try:
        with published(home) as db:
            return not scalar(db, "select count(*) from core.loads where status <> 'failed'")
    except WarehouseError:
        return False


def set_aside(home: Home) -> None:
    """Make way for real records, if the home holds the demo."""
    if not is_demo(home):
        return
    aside = home.path / "demo"
    made = [
        *home.path.glob("warehouse*.duckdb"),
        home.report,
        home.raw / SIMULATED,
        home.raw / "loads.jsonl",
        home.path / SIMULATED,
    ]
    for path in made:
        if path.exists():
            target = aside / path.relative_to(home.path)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.rmtree(target, ignore_errors=True)
            path.replace(target)
    tell(f"The demo's simulated records were moved aside; use them with `knockon --home {aside} ...`.")
