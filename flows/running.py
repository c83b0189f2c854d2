"""One night, started from the command line."""

from collections.abc import Sequence
from pathlib import Path

from flows import engine
from flows.months import parse_month
from flows.settings import load_settings
from flows.summary import print_scorecard
from warehouse.home import Home


def run_night(home: Home, months: Sequence[str] = (), settings_file: Path | None = None) -> None:
    """Check what the user gave before Prefect starts, run the nightly flow, and print its summary."""
    checked = [parse_month(month) for month in months]
    load_settings(settings_file or home.settings)
    engine.configure(home)
    from flows.nightly import nightly

    nightly(str(home.path), checked, str(settings_file) if settings_file else None)
    print_scorecard(home)
