"""What all charts share."""

from knockon._report.vega_lite import Chart, Spec, chart_of, field

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#8A8A8A"),
)
KNOCK_ON = "#B0005A"
WIDTH = 440
# From this delay a train is not punctual, as in `punctual_3min_share`.
LATE_S = 180

_SCHEMA = "https://vega.github.io/schema/vega-lite/v6.json"
_CONFIG = {
    "font": "system-ui, sans-serif",
    "view": {"stroke": None},
    "axis": {"gridColor": "#EBEBEB", "titleFontWeight": "normal", "labelLimit": 330, "labelFontSize": 11},
    "legend": {"titleFontWeight": "normal", "labelLimit": 240},
    "header": {"labelFontSize": 12, "labelLimit": 300},
    "range": {"category": [BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, "#000000"]},
    "scale": {"invalid": {"color": {"value": "#D9D9D9"}}},  # For marks that show a missing value.
    "mark": {"tooltip": True, "color": BLUE},
}


def rows() -> Chart:
    """A chart of the rows that the page hands it, so that one specification serves every station."""
    return chart_of("rows")


def path_colour(actual: str) -> tuple[Spec, str]:
    """The colours of a drawing's `state`, and the expression that gives it for a train that ran."""
    punctual, late = f"{actual}, under {LATE_S // 60} min late", f"{actual}, {LATE_S // 60} min or more"
    scale = {"domain": ["planned", punctual, late, "cancelled"], "range": [GREY, BLUE, ORANGE, "black"]}
    symbols = {"symbolType": "stroke", "symbolStrokeWidth": 3, "symbolOpacity": 1, "symbolDash": []}
    legend = {"orient": "top", "title": None, "offset": 6, **symbols}
    return field("state:N", scale=scale, legend=legend), f"datum.is_late ? '{late}' : '{punctual}'"


def specification(chart: Chart) -> Spec:
    return {"$schema": _SCHEMA, **chart.spec, "config": _CONFIG}
