"""Vega-Lite specifications, built step by step. Every keyword is Vega-Lite's own.

Altair writes the same, but needs half a second for one diagram, and a report has a dozen.
"""

from dataclasses import dataclass
from typing import Any

Spec = dict[str, Any]

_TYPES = {"Q": "quantitative", "N": "nominal", "O": "ordinal", "T": "temporal"}


def field(column: str, **properties: Any) -> Spec:
    """A channel that shows a column, given with the initial of its type: `delay:Q`."""
    name, kind = column.rsplit(":", 1)
    return {"field": name, "type": _TYPES[kind], **properties}


@dataclass(frozen=True)
class Chart:
    """Each step gives a new chart, so that several layers can start from the same one."""

    spec: Spec

    def having(self, **properties: Any) -> "Chart":
        return Chart(self.spec | properties)

    def mark(self, kind: str, **style: Any) -> "Chart":
        return self.having(mark={"type": kind, **style})

    def encode(self, **channels: Spec | list[Spec]) -> "Chart":
        return self.having(encoding=self.spec.get("encoding", {}) | channels)

    def until(self, **columns: str) -> "Chart":
        """The other end of a bar or rule, as `x2` or `y2`. It shares the first end's type and scale."""
        return self.encode(**{channel: {"field": column} for channel, column in columns.items()})

    def transform(self, *steps: Spec) -> "Chart":
        return self.having(transform=[*self.spec.get("transform", []), *steps])

    def filter(self, expression: str) -> "Chart":
        return self.transform({"filter": expression})

    def calculate(self, **columns: str) -> "Chart":
        return self.transform(*({"calculate": formula, "as": name} for name, formula in columns.items()))


def chart_of(dataset: str) -> Chart:
    return Chart({"data": {"name": dataset}})


def layered(*layers: Chart) -> Chart:
    return Chart({"layer": [layer.spec for layer in layers]})
