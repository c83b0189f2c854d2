"""The platform occupation chart: when each train was to stand where, and when it did."""

import re

import polars as pl

from knockon._report.drawings.drawing import Drawing, labelled_rows
from knockon._report.drawings.hindrances import arrow_caption, arrow_layers, arrows, with_line
from knockon._report.drawings.window import EVENTS, Window, in_words, on_the_clock, typical
from knockon._report.style import LATE_S, path_colour
from knockon._report.vega_lite import Chart, chart_of, field, layered

PX_PER_PLATFORM = 54
# A bar is at least this long, so that a train with only one time, or one that runs through, shows.
SHORTEST_BAR_S = 40
# Platforms lie this far apart on the vertical axis, which leaves whole numbers for the bars' edges.
ROW = 10
UNKNOWN = "not given"


def platform_chart(
    title: str,
    calls: pl.DataFrame,
    window: Window,
    hindrances: pl.DataFrame | None = None,
    actual: str = "actual",
) -> Drawing:
    """`calls` are one station's, with `platform` as planned and, if known, `held_platform`."""
    if "held_platform" not in calls.columns:
        calls = calls.with_columns(held_platform="platform")
    has_platforms = calls["held_platform"].is_not_null().any()
    placed = on_the_clock(_with_rows(_with_turns(calls), has_platforms), window)
    if placed.is_empty():
        return Drawing.empty(title, f"No train calls here on {window}.")
    drawn = typical(placed, "platform", "held_platform")
    rows = sorted({*drawn["platform"], *drawn["held_platform"]}, key=_in_natural_order)
    levels = {name: ROW * index for index, name in enumerate(rows)}
    drawn = drawn.with_columns(
        planned_y=pl.col("platform").replace_strict(levels),
        y=pl.col("held_platform").replace_strict(levels),
        place="held_platform",
        is_shown=True,
    )
    marked = arrows(hindrances, placed, drawn, window)
    caption = f"{window}. The thin bar is the plan. A turning train holds its platform until it leaves again."
    if not has_platforms:
        caption = (
            f"{window}. The records name no platforms here, so each row is a line. The thin bar is the plan."
        )
    if not window.is_one_day:
        caption += " A thick bar is a train's median, and its pale ends hold 80% of the days."
    return Drawing.of(
        title,
        caption + arrow_caption(marked.height, window),
        _chart({level: name for name, level in levels.items()}, window, actual),
        bars=_bars(drawn, actual if window.is_one_day else "median"),
        hindrances=marked,
    )


def _with_turns(calls: pl.DataFrame) -> pl.DataFrame:
    """A train that ends here stays for its handling time, where the records show its turn."""
    if "turns" not in calls.columns:
        return calls
    return calls.with_columns(
        pl.when("turns")
        .then(pl.col(f"{kind}_arrival") + pl.col(handling))
        .otherwise(f"{kind}_departure")
        .alias(f"{kind}_departure")
        for kind, handling in (("planned", "planned_handling_s"), ("actual", "handling_s"))
    )


def _with_rows(calls: pl.DataFrame, has_platforms: bool) -> pl.DataFrame:
    """The two platform columns as the labels of the chart's rows."""
    planned, held = pl.coalesce("platform", "held_platform"), pl.col("held_platform")
    word = "Platform "
    if not has_platforms:
        word, planned, held = "Line ", pl.col("line"), pl.col("line")
    return calls.with_columns(
        platform=word + planned.fill_null(UNKNOWN), held_platform=word + held.fill_null(UNKNOWN)
    )


def _in_natural_order(name: str) -> list[str]:
    """Platform 2 comes before platform 10."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _bars(drawn: pl.DataFrame, verb: str) -> pl.DataFrame:
    def bar(name: str, start: str, end: str) -> dict[str, pl.Expr]:
        since = pl.coalesce(f"{start}_arrival", f"{start}_departure")
        until = pl.max_horizontal(f"{end}_departure", f"{end}_arrival", since + SHORTEST_BAR_S)
        return {name: since, f"{name}_until": until}

    worst_s = pl.max_horizontal(pl.col(f"actual_{event}") - pl.col(f"planned_{event}") for event in EVENTS)
    start = pl.coalesce("actual_arrival", "actual_departure", "planned_arrival", "planned_departure")
    moved = pl.col("held_platform") + ", planned: " + pl.col("platform")
    return drawn.select(
        *["train_number", "y", "planned_y", "cancelled"],
        **bar("planned", "planned", "planned")
        | bar("actual", "actual", "actual")
        | bar("spread", "low", "high"),
        **{event: in_words(event, verb) for event in EVENTS},
        train=with_line("train_number", "line"),
        place=pl.when(pl.col("y") == pl.col("planned_y")).then("place").otherwise(moved),
        is_late=worst_s >= LATE_S,
        is_lower=start.rank("ordinal").over("y") % 2 == 0,  # Numbers take turns on two lines, to stay apart.
    )


def _chart(labels: dict[int, str], window: Window, actual: str) -> Chart:
    y, parameters = labelled_rows(labels, ROW * 7 // 10)
    colour, state = path_colour(actual if window.is_one_day else "median")
    titles = {"train": "Train", "place": "At", "arrival": "Arrival", "departure": "Departure"}
    bars = chart_of("bars").encode(
        y=y, tooltip=[field(f"{name}:N", title=title) for name, title in titles.items()]
    )
    ran = bars.filter("isValid(datum.actual)").calculate(state=state).encode(color=colour)
    planned = bars.calculate(state="datum.cancelled ? 'cancelled' : 'planned'", y="datum.planned_y")
    numbers = (
        bars.calculate(time="isValid(datum.actual) ? datum.actual : datum.planned")
        .filter("inrange(datum.time, [{}, {}])".format(*window.span_s))
        .encode(x=window.axis("time"), text=field("train_number:N"))
    )
    in_turns = {"expr": "datum.is_lower ? 24 : 14"}
    return layered(
        planned.mark("rule", strokeWidth=5, yOffset=-10, clip=True)
        .encode(x=window.axis("planned"), color=colour)
        .until(x2="planned_until")
        .having(name="planned"),
        # Ties a train to its plan.
        ran.mark("rule", strokeWidth=1, opacity=0.5, y2Offset=-10, clip=True, aria=False)
        .encode(x=window.axis("actual"))
        .until(x2="planned", y2="planned_y"),
        ran.mark("rule", strokeWidth=12, opacity=0.25, clip=True, aria=False)
        .encode(x=window.axis("spread"))
        .until(x2="spread_until"),
        ran.mark("rule", strokeWidth=12, opacity=0.85, clip=True)
        .encode(x=window.axis("actual"))
        .until(x2="actual_until")
        .having(name="actual"),
        numbers.mark("text", align="left", dy=in_turns, fontSize=9, color="#444444", limit=44),
        *arrow_layers(window, y, label_px=20),
    ).having(params=parameters, height=PX_PER_PLATFORM * len(labels) + 20)
