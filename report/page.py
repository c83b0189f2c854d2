"""Writing the report."""

import html
from collections.abc import Sequence
from pathlib import Path

from warehouse.home import Home
from warehouse.store import published


def write_report(home: Home, output: Path | None = None, stations: Sequence[str] = ()) -> Path:
    with published(home) as db:
        scorecard = str(db.sql("select source, question, model, skill, verdict from validation.scorecard"))
    output = output or home.report
    output.write_text(
        f"<!doctype html><meta charset=utf-8><pre>{html.escape(scorecard)}</pre>", encoding="utf-8"
    )
    return output
