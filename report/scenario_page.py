"""The report of one scenario: its result tables, and a chart for those that have one."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import polars as pl

from knockon._report.datasets import Dataset
from knockon._report.rendering import render
from knockon._report.style import WIDTH, rows, specification
from knockon._report.vega_lite import Chart, field


class Axis(NamedTuple):
    column: str
    title: str


class Plot(NamedTuple):
    """Bars per name where `along` is text, and a curve where it is a number."""

    along: Axis
    value: Axis
    colour: str | None = None


_WAIT = Axis("wait_min", "Mean wait (min)")
_TRAVEL = Axis("travel_min", "Mean travel time (min)")
_POLICY = Axis("policy", "Policy")

PLOTS = {
    "station": {
        "lines": Plot(Axis("line", "Line"), Axis("acceptance", "Acceptance (share of trains)")),
        "tracks": Plot(Axis("track", "Track"), Axis("blocking", "Blocking (share of trains)")),
    },
    "junction": {
        "approaches": Plot(Axis("approach", "Approach"), _WAIT),
        "queue_lengths": Plot(
            Axis("trains", "Queue (trains)"), Axis("probability", "Share of the time"), "approach"
        ),
        "flyover": Plot(Axis("approach", "Approach"), Axis("saved_min", "Wait saved by a fly-over (min)")),
    },
    "network": {
        "components": Plot(Axis("component", "Component"), _WAIT, "kind"),
        "classes": Plot(Axis("class", "Class"), Axis("wait_min", "Mean wait over the route (min)")),
        "traffic_sweep": Plot(Axis("factor", "Traffic (times the present)"), _WAIT, "class"),
        "occupation_sweep": Plot(Axis("occupation_min", "Occupation time (min)"), _WAIT, "class"),
    },
    "connection": {
        "policies": Plot(_POLICY, _TRAVEL),
        "limits": Plot(Axis("limit_min", "Waiting limit (min)"), _TRAVEL, "policy"),
        "offsets": Plot(Axis("offset_min", "Timetable offset (min)"), _TRAVEL),
    },
    "dispatch": {
        "costs": Plot(_POLICY, Axis("cost_min_per_hour", "Cost (minutes per hour)"), "point"),
    },
}


def _chart(plot: Plot, is_curve: bool) -> Chart:
    value = field(f"{plot.value.column}:Q", title=plot.value.title)
    if is_curve:
        along = field(f"{plot.along.column}:Q", title=plot.along.title)
        chart = rows().mark("line", point=True).encode(x=along, y=value).having(height=240)
    else:
        names = field(f"{plot.along.column}:N", title=plot.along.title, sort=None)
        chart = rows().mark("bar").encode(x=value, y=names)
    return (chart.encode(color=field(f"{plot.colour}:N")) if plot.colour else chart).having(width=WIDTH)


def write_scenario_report(name: str, kind: str, tables: Mapping[str, pl.DataFrame], output: Path) -> Path:
    datasets = {title: Dataset.of(table.columns, table.rows()) for title, table in tables.items()}
    charts = {
        title: specification(_chart(plot, tables[title].schema[plot.along.column].is_numeric()))
        for title, plot in PLOTS.get(kind, {}).items()
        if title in tables and {plot.along.column, plot.value.column} <= set(tables[title].columns)
    }
    return render("scenario.html", output, name=name, kind=kind, datasets=[datasets], charts=charts)
