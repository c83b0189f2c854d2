"""The charts of the nightly report. Each is named after the dataset that it draws."""

from collections.abc import Callable

import altair as alt

from knockon._report.style import BLUE, GREEN, GREY, KNOCK_ON, ORANGE, PURPLE, RED, SKY, WIDTH, rows

TILE_HEIGHT = 85
_VERDICTS = ["validated", "no better than baseline", "rejected", "too little data"]


def _by_day(column: str, title: str, from_zero: bool = True) -> alt.TopLevelMixin:
    """A small chart of the dataset `daily`, as wide as its tile."""
    day = alt.X("utcyearmonthdate(service_date):T", title=None).axis(format="%d %b", tickCount=4, grid=False)
    tooltip = [
        alt.Tooltip("utcyearmonthdate(service_date):T", title="Day", format="%a %d %b %Y"),
        alt.Tooltip(f"{column}:Q", title=title, format=".1f"),
    ]
    return (
        rows()
        .mark_line(point={"size": 18}, strokeWidth=1.3)
        .encode(
            day.scale(type="utc"),
            alt.Y(f"{column}:Q", title=None).scale(zero=from_zero).axis(tickCount=3),
            alt.Color("is_latest:N", legend=None).scale(domain=[False, True], range=["#B5B5B5", BLUE]),
            tooltip=tooltip,
        )
        .properties(width="container", height=TILE_HEIGHT)
    )


def punctual_by_day() -> alt.TopLevelMixin:
    return _by_day("punctual", "Within 3 min (%)", from_zero=False)


def cancelled_by_day() -> alt.TopLevelMixin:
    return _by_day("cancelled", "Cancelled (%)")


def delay_by_day() -> alt.TopLevelMixin:
    return _by_day("delay", "Mean delay (min)")


def knock_on_kinds() -> alt.TopLevelMixin:
    tooltip = [
        alt.Tooltip("share:Q", title="Knock-on (% of time lost)", format=".2f"),
        alt.Tooltip("placebo:Q", title="Placebo (%)", format=".2f"),
    ]
    base = rows().encode(alt.Y("kind:N", title=None, sort=None), tooltip=tooltip)
    return alt.layer(
        base.mark_bar(color=KNOCK_ON).encode(alt.X("share:Q", title=None).axis(tickCount=4)),
        base.mark_tick(color="black", thickness=2, opacity=1).encode(x="placebo:Q"),
    ).properties(width="container", height=TILE_HEIGHT)


def coverage() -> alt.TopLevelMixin:
    return (
        rows()
        .mark_bar()
        .encode(
            alt.X("utcyearmonthdate(service_date):T", title="Service date").axis(format="%d %b %Y"),
            alt.Y("calls:Q", title="Calls per day"),
            alt.Color("status:N", title=None, sort=["passed the checks"]),
        )
        .properties(width=2 * WIDTH, height=110)
    )


def ratios() -> alt.TopLevelMixin:
    """Predicted against observed. Every question has its own unit, so the axis is their ratio."""
    axis = alt.X("ratio_low:Q", title="Predicted ÷ observed (95% interval, logarithmic)").scale(type="log")
    colour = alt.Color("verdict:N", title=None).scale(domain=_VERDICTS, range=[BLUE, ORANGE, RED, GREY])
    base = rows().encode(alt.Y("label:N", title=None, sort=None), colour)
    tolerance = (  # The band within which a validated model's ratio must lie.
        rows().transform_sample(1).mark_rect(color="#E4EFF6").encode(x=alt.datum(0.8), x2=alt.datum(1.2))
    )
    interval = base.mark_rule(strokeWidth=2).encode(axis, x2="ratio_high:Q")
    points = base.mark_point(filled=True, size=70, opacity=1).encode(
        x="ratio:Q", shape=alt.Shape("verdict:N").scale(domain=_VERDICTS).title(None)
    )
    return alt.layer(tolerance, interval, points).properties(width=WIDTH)


def calibration() -> alt.TopLevelMixin:
    scale = alt.Scale(type="symlog", constant=0.1, domain=[0, 100])
    axis = alt.Axis(values=[0, 0.1, 0.3, 1, 3, 10, 30, 100], format=".3~r")
    x = alt.X("predicted:Q", title="Predicted chance of a conflict (%)", scale=scale, axis=axis)
    observed = "Observed conflicts (% of arrivals)"
    y = alt.Y("observed:Q", title=observed, scale=scale, axis=axis)
    diagonal = rows().transform_sample(1).mark_rule(color=GREY, strokeDash=[4, 4])
    base = rows().encode(x, alt.Color("model:N", title="Model"))
    return alt.layer(
        base.mark_line(point=True).encode(y),
        base.mark_rule().encode(alt.Y("low:Q", title=observed), y2="high:Q"),
        diagonal.encode(x=alt.datum(0), y=alt.datum(0), x2=alt.datum(100), y2=alt.datum(100)),
    ).properties(width=320, height=320)


def delay_bands() -> alt.TopLevelMixin:
    band = alt.X("band:O", title="Arrival delay (min)", sort=alt.EncodingSortField("from_min", op="min"))
    share = "Share of arrivals (%)"
    bars = (
        alt.Chart()
        .mark_bar(color=SKY)
        .encode(band.axis(labelAngle=0, labelFontSize=9), alt.Y("observed:Q", title=share).scale(type="sqrt"))
    )
    fit = alt.Chart().mark_point(color="black", filled=True).encode(band, alt.Y("fitted:Q", title=share))
    both = alt.layer(bars, fit, data=alt.NamedData(name="rows")).properties(width=290, height=120)
    return both.facet(alt.Facet("line:N", title=None), columns=3).resolve_axis(x="independent")


def occupation() -> alt.TopLevelMixin:
    return (
        rows()
        .mark_rect()
        .encode(
            alt.X("minute:Q", title="Minutes past the hour").scale(domain=[0, 60]),
            alt.X2("until:Q"),
            alt.Y("track:N", title="Platform", sort=None),
            alt.Color("held:Q", title="Held (% of time)").scale(scheme="blues", domainMin=0),
        )
        .properties(width=320)
    )


def tracks() -> alt.TopLevelMixin:
    base = rows().encode(alt.Y("track:N", title="Platform or track", sort=None))
    share = "Trains that find it held (%)"
    colour = alt.Color("blocking:Q", title="Blocking (%)").scale(scheme="oranges", domainMin=0)
    return alt.layer(
        base.mark_bar().encode(alt.X("blocking:Q", title=share), colour),
        base.mark_point(color="black", filled=True).encode(alt.X("observed:Q", title=share)),
    ).properties(width=300)


def junction_queues() -> alt.TopLevelMixin:
    return (
        rows()
        .mark_bar()
        .encode(
            alt.X("trains:O", title="Trains waiting or crossing").axis(labelAngle=0),
            alt.XOffset("layout:N"),
            alt.Y("share:Q", title="Share of the time (%)"),
            alt.Color("layout:N", title=None),
            alt.Column("approach:N", title="Approach"),
        )
        .properties(width=230, height=160)
    )


def corridor_waits() -> alt.TopLevelMixin:
    series = ["observed", "timetable supplement", "exponential model", "corrected model"]
    return (
        rows()
        .mark_line(point=True)
        .encode(
            alt.X("station:O", title="Station", sort=alt.EncodingSortField("position", op="min")).axis(
                labelAngle=-35
            ),
            alt.Y("minutes:Q", title="Waiting since the first station (min)"),
            alt.Color("series:N", title=None).scale(domain=series, range=["black", GREY, ORANGE, BLUE]),
        )
        .properties(width=1.5 * WIDTH, height=240)
    )


def connection_sweep() -> alt.TopLevelMixin:
    base = rows().encode(alt.X("limit_min:Q", title="Waiting limit (min)"))
    change = ["Travel time against never waiting", "(passenger minutes per day)"]
    return alt.layer(
        base.mark_area(color=SKY, opacity=0.3).encode(alt.Y("low:Q", title=change), y2="high:Q"),
        base.mark_line().encode(alt.Y("change:Q", title=change)),
        base.transform_filter("datum.as_good_as_best")
        .mark_point(color=RED, filled=True)
        .encode(alt.Y("change:Q", title=change)),
    ).properties(width=WIDTH, height=220)


def dispatch_policies() -> alt.TopLevelMixin:
    base, delay = rows().encode(alt.Y("policy:N", title=None)), "Modelled mean delay (min, 95% interval)"
    return alt.layer(
        base.mark_rule(strokeWidth=2).encode(alt.X("low:Q", title=delay).scale(zero=False), x2="high:Q"),
        base.mark_point(filled=True, size=70).encode(
            alt.X("delay:Q", title=delay), tooltip=["delay:Q", "punctual:Q"]
        ),
    ).properties(width=WIDTH)


def order_changes() -> alt.TopLevelMixin:
    series = ["observed", "SMD", "TAD", "timetable order", "first come first served", "fastest first"]
    return (
        rows()
        .mark_line(point=True)
        .encode(
            alt.X("delay_from_min:O", title="The first train is at least this late (min)").axis(labelAngle=0),
            alt.Y("share:Q", title="Pairs that change order (%)"),
            alt.Color("series:N", title=None).scale(
                domain=series, range=["black", BLUE, ORANGE, GREY, GREEN, PURPLE]
            ),
        )
        .properties(width=WIDTH, height=220)
    )


CHARTS: list[Callable[[], alt.TopLevelMixin]] = [
    *[punctual_by_day, cancelled_by_day, delay_by_day, knock_on_kinds],
    *[coverage, ratios, calibration, delay_bands, occupation, tracks],
    *[junction_queues, corridor_waits, connection_sweep, dispatch_policies, order_changes],
]
