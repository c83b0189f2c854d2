"""The nightly report."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from knockon._report.charts import CHARTS
from knockon._report.credits import credit
from knockon._report.datasets import read_source
from knockon._report.findings import findings
from knockon._report.rendering import render
from knockon._report.style import specification
from knockon._warehouse.home import SIMULATED, Home
from knockon._warehouse.store import published


def write_report(home: Home, output: Path | None = None, stations: Sequence[str] = ()) -> Path:
    """Write the report of every source, with detail for the busiest stations and for those named."""
    with published(home) as db:
        names = db.execute(
            "select source from core.coverage group by 1 order by sum(calls) desc, 1"
        ).fetchall()
        data = {name: read_source(db, name, stations) for (name,) in names}
    sources = [
        {
            "name": name,
            "data": datasets,
            "is_simulated": name == SIMULATED,
            "findings": findings(datasets, None if name == SIMULATED else date.today()),
            "credit": credit(format for (format,) in datasets["formats"].rows),
        }
        for name, datasets in data.items()
    ]
    charts = {chart.__name__: specification(chart()) for chart in CHARTS}
    content = {"sources": sources, "datasets": list(data.values()), "charts": charts, "today": date.today()}
    return render("report.html", output or home.report, **content)
