"""The charts of the nightly report. Each is named after the dataset that it draws."""

from collections.abc import Callable
from typing import Any

from knockon._report.style import BLUE, GREEN, GREY, KNOCK_ON, ORANGE, PURPLE, RED, SKY, WIDTH, rows
from knockon._report.vega_lite import Chart, Spec, field, layered

TILE_HEIGHT = 85
_VERDICTS = ["validated", "no better than baseline", "rejected", "too little data"]


def _day(**properties: Any) -> Spec:
    return field("service_date:T", timeUnit="utcyearmonthdate", **properties)


def _once() -> Chart:
    """For a mark that does not depend on the rows."""
    return rows().transform({"sample": 1})


def _by_day(column: str, title: str, from_zero: bool = True) -> Chart:
    """A small chart of the dataset `daily`, as wide as its tile."""
    colours = {"domain": [False, True], "range": ["#B5B5B5", BLUE]}
    return (
        rows()
        .mark("line", point={"size": 18}, strokeWidth=1.3)
        .encode(
            x=_day(
                title=None, axis={"format": "%d %b", "tickCount": 4, "grid": False}, scale={"type": "utc"}
            ),
            y=field(f"{column}:Q", title=None, scale={"zero": from_zero}, axis={"tickCount": 3}),
            color=field("is_latest:N", legend=None, scale=colours),
            tooltip=[
                _day(title="Day", format="%a %d %b %Y"),
                field(f"{column}:Q", title=title, format=".1f"),
            ],
        )
        .having(width="container", height=TILE_HEIGHT)
    )


def punctual_by_day() -> Chart:
    return _by_day("punctual", "Within 3 min (%)", from_zero=False)


def cancelled_by_day() -> Chart:
    return _by_day("cancelled", "Cancelled (%)")


def delay_by_day() -> Chart:
    return _by_day("delay", "Mean delay (min)")


def knock_on_kinds() -> Chart:
    tooltip = [
        field("share:Q", title="Knock-on (% of time lost)", format=".2f"),
        field("placebo:Q", title="Placebo (%)", format=".2f"),
    ]
    base = rows().encode(y=field("kind:N", title=None, sort=None), tooltip=tooltip)
    return layered(
        base.mark("bar", color=KNOCK_ON).encode(x=field("share:Q", title=None, axis={"tickCount": 4})),
        base.mark("tick", color="black", thickness=2, opacity=1).encode(x=field("placebo:Q")),
    ).having(width="container", height=TILE_HEIGHT)


def coverage() -> Chart:
    return (
        rows()
        .mark("bar")
        .encode(
            x=_day(title="Service date", axis={"format": "%d %b %Y"}),
            y=field("calls:Q", title="Calls per day"),
            color=field("status:N", title=None, sort=["passed the checks"]),
        )
        .having(width=2 * WIDTH, height=110)
    )


def ratios() -> Chart:
    """Predicted against observed. Every question has its own unit, so the axis is their ratio."""
    axis = field(
        "ratio_low:Q", title="Predicted ÷ observed (95% interval, logarithmic)", scale={"type": "log"}
    )
    colour = field("verdict:N", title=None, scale={"domain": _VERDICTS, "range": [BLUE, ORANGE, RED, GREY]})
    base = rows().encode(y=field("label:N", title=None, sort=None), color=colour)
    # The band within which a validated model's ratio must lie.
    tolerance = _once().mark("rect", color="#E4EFF6").encode(x={"datum": 0.8}, x2={"datum": 1.2})
    interval = base.mark("rule", strokeWidth=2).encode(x=axis).until(x2="ratio_high")
    points = base.mark("point", filled=True, size=70, opacity=1).encode(
        x=field("ratio:Q"), shape=field("verdict:N", title=None, scale={"domain": _VERDICTS})
    )
    return layered(tolerance, interval, points).having(width=WIDTH)


def calibration() -> Chart:
    percent = {
        "scale": {"type": "symlog", "constant": 0.1, "domain": [0, 100]},
        "axis": {"values": [0, 0.1, 0.3, 1, 3, 10, 30, 100], "format": ".3~r"},
    }
    x = field("predicted:Q", title="Predicted chance of a conflict (%)", **percent)
    observed = "Observed conflicts (% of arrivals)"
    diagonal = _once().mark("rule", color=GREY, strokeDash=[4, 4])
    base = rows().encode(x=x, color=field("model:N", title="Model"))
    return layered(
        base.mark("line", point=True).encode(y=field("observed:Q", title=observed, **percent)),
        base.mark("rule").encode(y=field("low:Q", title=observed)).until(y2="high"),
        diagonal.encode(x={"datum": 0}, y={"datum": 0}, x2={"datum": 100}, y2={"datum": 100}),
    ).having(width=320, height=320)


def delay_bands() -> Chart:
    band = field("band:O", title="Arrival delay (min)", sort={"field": "from_min", "op": "min"})
    share = "Share of arrivals (%)"
    bars = (
        Chart({})
        .mark("bar", color=SKY)
        .encode(
            x=band | {"axis": {"labelAngle": 0, "labelFontSize": 9}},
            y=field("observed:Q", title=share, scale={"type": "sqrt"}),
        )
    )
    fit = Chart({}).mark("point", color="black", filled=True).encode(x=band, y=field("fitted:Q", title=share))
    return rows().having(
        facet=field("line:N", title=None),
        spec=layered(bars, fit).having(width=290, height=120).spec,
        columns=3,
        resolve={"axis": {"x": "independent"}},
    )


def occupation() -> Chart:
    return (
        rows()
        .mark("rect")
        .encode(
            x=field("minute:Q", title="Minutes past the hour", scale={"domain": [0, 60]}),
            y=field("track:N", title="Platform", sort=None),
            color=field("held:Q", title="Held (% of time)", scale={"scheme": "blues", "domainMin": 0}),
        )
        .until(x2="until")
        .having(width=320)
    )


def tracks() -> Chart:
    base = rows().encode(y=field("track:N", title="Platform or track", sort=None))
    share = "Trains that find it held (%)"
    colour = field("blocking:Q", title="Blocking (%)", scale={"scheme": "oranges", "domainMin": 0})
    return layered(
        base.mark("bar").encode(x=field("blocking:Q", title=share), color=colour),
        base.mark("point", color="black", filled=True).encode(x=field("observed:Q", title=share)),
    ).having(width=300)


def junction_queues() -> Chart:
    return (
        rows()
        .mark("bar")
        .encode(
            x=field("trains:O", title="Trains waiting or crossing", axis={"labelAngle": 0}),
            xOffset=field("layout:N"),
            y=field("share:Q", title="Share of the time (%)"),
            color=field("layout:N", title=None),
            column=field("approach:N", title="Approach"),
        )
        .having(width=230, height=160)
    )


def corridor_waits() -> Chart:
    series = ["observed", "timetable supplement", "exponential model", "corrected model"]
    in_order = {"field": "position", "op": "min"}
    return (
        rows()
        .mark("line", point=True)
        .encode(
            x=field("station:O", title="Station", sort=in_order, axis={"labelAngle": -35}),
            y=field("minutes:Q", title="Waiting since the first station (min)"),
            color=field(
                "series:N", title=None, scale={"domain": series, "range": ["black", GREY, ORANGE, BLUE]}
            ),
        )
        .having(width=1.5 * WIDTH, height=240)
    )


def connection_sweep() -> Chart:
    base = rows().encode(x=field("limit_min:Q", title="Waiting limit (min)"))
    title = ["Travel time against never waiting", "(passenger minutes per day)"]
    change = base.encode(y=field("change:Q", title=title))
    return layered(
        base.mark("area", color=SKY, opacity=0.3).encode(y=field("low:Q", title=title)).until(y2="high"),
        change.mark("line"),
        change.filter("datum.as_good_as_best").mark("point", color=RED, filled=True),
    ).having(width=WIDTH, height=220)


def dispatch_policies() -> Chart:
    base, delay = rows().encode(y=field("policy:N", title=None)), "Modelled mean delay (min, 95% interval)"
    low = field("low:Q", title=delay, scale={"zero": False})
    return layered(
        base.mark("rule", strokeWidth=2).encode(x=low).until(x2="high"),
        base.mark("point", filled=True, size=70).encode(
            x=field("delay:Q", title=delay), tooltip=[field("delay:Q"), field("punctual:Q")]
        ),
    ).having(width=WIDTH)


def order_changes() -> Chart:
    series = ["observed", "SMD", "TAD", "timetable order", "first come first served", "fastest first"]
    colours = {"domain": series, "range": ["black", BLUE, ORANGE, GREY, GREEN, PURPLE]}
    late = "The first train is at least this late (min)"
    return (
        rows()
        .mark("line", point=True)
        .encode(
            x=field("delay_from_min:O", title=late, axis={"labelAngle": 0}),
            y=field("share:Q", title="Pairs that change order (%)"),
            color=field("series:N", title=None, scale=colours),
        )
        .having(width=WIDTH, height=220)
    )


CHARTS: list[Callable[[], Chart]] = [
    *[punctual_by_day, cancelled_by_day, delay_by_day, knock_on_kinds],
    *[coverage, ratios, calibration, delay_bands, occupation, tracks],
    *[junction_queues, corridor_waits, connection_sweep, dispatch_policies, order_changes],
]
