"""The report of one what-if: its tables, the greatest changes, and the trains before and after."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from knockon._report.datasets import Dataset
from knockon._report.drawings.drawing import Drawing
from knockon._report.rendering import render
from knockon._report.style import BLUE, ORANGE, WIDTH, rows, specification
from knockon._report.vega_lite import Chart, field, layered

BARS, TABLE_ROWS = 12, 500  # More bars would not be read, and more rows would make the page slow to open.


def write_whatif_report(
    name: str,
    tables: Mapping[str, pl.DataFrame],
    drawings: Sequence[Drawing],
    is_simulated: bool,
    output: Path,
) -> Path:
    frames, charts = dict(tables), {}
    for title, key in (("lines", "line"), ("stations", "station")):
        changed = tables[title].filter(pl.col("change") != 0)
        frames[title] = changed.filter(pl.int_range(pl.len()).over("measure") < TABLE_ROWS)
        frames[f"{key}_changes"] = changed.filter(measure="arrival_delay_min").head(BARS)
        charts[f"{key}_changes"] = specification(_changes(key))
    frames["pairs"] = tables["pairs"].head(TABLE_ROWS)
    datasets = {title: Dataset.of(frame.columns, frame.rows()) for title, frame in frames.items()}
    content = {
        "name": name,
        "drawings": drawings,
        "is_simulated": is_simulated,
        "notes": tables["notes"]["note"].to_list(),
    }
    delay = tables["summary"].row(by_predicate=pl.col("measure") == "arrival_delay_min", named=True)
    return render("whatif.html", output, datasets=[datasets], charts=charts, delay=delay, **content)


def _changes(key: str) -> Chart:
    base = rows().encode(y=field(f"{key}:N", title=key.capitalize(), sort=None))
    change = field("change:Q", title="Change in arrival delay (min a day), with its 95% interval")
    colour = {"condition": {"test": "datum.change < 0", "value": BLUE}, "value": ORANGE}
    bars = base.mark("bar").encode(x=change, color=colour)
    intervals = base.mark("rule", color="black").encode(x=field("change_low:Q")).until(x2="change_high")
    return layered(bars, intervals).having(width=WIDTH)
