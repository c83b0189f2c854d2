"""A finished drawing, and the axes that several kinds share."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from knockon._report.datasets import Dataset
from knockon._report.style import specification
from knockon._report.vega_lite import Chart, Spec, field

LONGEST_LABEL_PX = 170


@dataclass(frozen=True)
class Drawing:
    title: str
    caption: str
    chart: Spec
    """A Vega-Lite specification without rows or width. Empty if there is nothing to draw."""
    datasets: dict[str, Dataset]

    @classmethod
    def of(cls, title: str, caption: str, chart: Chart, **frames: pl.DataFrame) -> "Drawing":
        datasets = {
            name: Dataset.of(frame.columns, _printable(frame).rows()) for name, frame in frames.items()
        }
        return cls(printable(title), printable(caption), specification(chart), datasets)

    @classmethod
    def empty(cls, title: str, reason: str) -> "Drawing":
        return cls(title, reason, {}, {})


# An SVG file that holds one of these cannot be opened.
_CONTROL_CHARACTERS = r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]"


def printable(text: str) -> str:
    return re.sub(_CONTROL_CHARACTERS, " ", text)


def _printable(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(pl.col(pl.String).str.replace_all(_CONTROL_CHARACTERS, " "))


def labelled_rows(labels: Mapping[int, str], margin: int) -> tuple[Spec, list[Spec]]:
    """A vertical axis with a label at each given `y`, and the parameters that the chart then needs.

    The labels are a feed's text, so they travel as values and never become part of an expression.
    """
    axis = {
        "values": list(labels),
        "tickCount": len(labels),  # Or Vega would leave some out.
        "labelExpr": "labels[indexof(levels, datum.value)]",
        "labelLimit": LONGEST_LABEL_PX,
        "labelOverlap": False,
        "gridColor": "#D5D5D5",
        "domain": False,
    }
    scale = {"domain": [max(labels) + margin, min(labels) - margin], "nice": False, "zero": False}
    parameters: list[Spec] = [
        {"name": "levels", "value": list(labels)},
        {"name": "labels", "value": [printable(label) for label in labels.values()]},
    ]
    return field("y:Q", title=None, axis=axis, scale=scale), parameters
