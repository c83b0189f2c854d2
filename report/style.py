"""What all charts share."""

from typing import Any

import altair as alt

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#8A8A8A"),
)
WIDTH = 440

_CONFIG = {
    "font": "system-ui, sans-serif",
    "view": {"stroke": None},
    "axis": {"gridColor": "#EBEBEB", "titleFontWeight": "normal", "labelLimit": 330, "labelFontSize": 11},
    "legend": {"titleFontWeight": "normal", "labelLimit": 240},
    "header": {"labelFontSize": 12, "labelLimit": 300},
    "range": {"category": [BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, "#000000"]},
    "mark": {"tooltip": True, "color": BLUE},
}


def rows() -> alt.Chart:
    """A chart of the rows that the page hands it, so that one specification serves every station."""
    return alt.Chart(alt.NamedData(name="rows"))


def specification(chart: alt.TopLevelMixin) -> dict[str, Any]:
    return chart.to_dict(validate=False) | {"config": _CONFIG}
