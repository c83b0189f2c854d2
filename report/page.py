"""The nightly report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from knockon._report.causes import cause_sentences, cause_table
from knockon._report.charts import CHARTS
from knockon._report.credits import credit
from knockon._report.datasets import Data, Dataset
from knockon._report.drawings.drawing import Drawing
from knockon._report.findings import findings
from knockon._report.first_screen import tiles, trust
from knockon._report.rendering import render
from knockon._report.scorecard import questions
from knockon._report.style import specification
from knockon._warehouse.home import SIMULATED

MAP_LABELS = {"knock-on": "Coloured by knock-on", "gained": "Coloured by delay gained"}


@dataclass(frozen=True)
class SourceReport:
    name: str
    data: Data
    maps: Mapping[str, Drawing]
    diagrams: Mapping[str, Sequence[Drawing]]
    """By station."""
    opens_at: str | None = None


def write_page(reports: Sequence[SourceReport], output: Path) -> Path:
    sources = [_content(report) for report in reports]
    charts = {chart.__name__: specification(chart()) for chart in CHARTS}
    datasets = [source["data"] for source in sources]
    return render(
        "report.html", output, sources=sources, datasets=datasets, charts=charts, today=date.today()
    )


def _content(report: SourceReport) -> dict[str, Any]:
    data, is_simulated = report.data, report.name == SIMULATED
    maps = Dataset.of(["key", "label"], [item for item in MAP_LABELS.items() if item[0] in report.maps])
    return vars(report) | {
        "data": data | {"maps": maps, "recorded_causes": cause_table(data["causes"])},
        "causes": cause_sentences(data["causes"]),
        "is_simulated": is_simulated,
        "tiles": tiles(data),
        "trust": trust(data),
        "questions": questions(data),
        "findings": findings(data, None if is_simulated else date.today()),
        "credit": credit(format for (format,) in data["formats"].rows),
    }
