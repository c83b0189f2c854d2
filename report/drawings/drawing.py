"""A finished drawing, and the axes that several kinds share."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import altair as alt
import polars as pl

from knockon._report.datasets import Dataset
from knockon._report.style import specification

LONGEST_LABEL_PX = 170


@dataclass(frozen=True)
class Drawing:
    title: str
    caption: str
    chart: dict[str, Any]
    """A Vega-Lite specification without rows or width. Empty if there is nothing to draw."""
    datasets: dict[str, Dataset]

    @classmethod
    def of(cls, title: str, caption: str, chart: alt.TopLevelMixin, **frames: pl.DataFrame) -> "Drawing":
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


def layer(dataset: str) -> alt.Chart:
    return alt.Chart(alt.NamedData(name=dataset))


def labelled_rows(labels: Mapping[int, str], margin: int) -> tuple[alt.Y, Sequence[alt.Parameter]]:
    """A vertical axis with a label at each given `y`, and the parameters that the chart then needs.

    The labels are a feed's text, so they travel as values and never become part of an expression.
    """
    axis = alt.Axis(
        values=list(labels),
        tickCount=len(labels),  # Or Vega would leave some out.
        labelExpr="labels[indexof(levels, datum.value)]",
        labelLimit=LONGEST_LABEL_PX,
        labelOverlap=False,
        gridColor="#D5D5D5",
        domain=False,
    )
    scale = alt.Scale(domain=[max(labels) + margin, min(labels) - margin], nice=False, zero=False)
    parameters = [
        alt.param(name="levels", value=list(labels)),
        alt.param(name="labels", value=[printable(label) for label in labels.values()]),
    ]
    return alt.Y("y:Q", title=None, axis=axis, scale=scale), parameters
