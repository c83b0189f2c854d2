"""The time-distance diagram: planned and actual paths along the way between two stations."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import altair as alt
import polars as pl

from knockon._report.drawings.drawing import Drawing, labelled_rows, layer
from knockon._report.drawings.hindrances import arrow_caption, arrow_layers, arrows, with_line
from knockon._report.drawings.window import EVENTS, Window, in_minutes, in_words, on_the_clock, typical
from knockon._report.style import LATE_S, path_colour

LEAST_HEIGHT_PX, PX_PER_STATION = 400, 26
# Above the first station and below the last there is room for the train numbers.
MARGIN_PX = 42


class Stop(NamedTuple):
    code: str
    name: str
    position: int
    """Along the way, in any unit."""


def time_distance(
    title: str,
    passages: pl.DataFrame,
    way: Sequence[Stop],
    window: Window,
    hindrances: pl.DataFrame | None = None,
    actual: str = "actual",
) -> Drawing:
    """`passages` are whole runs in running order. `actual` is the word for their actual times."""
    calls = on_the_clock(along(passages, way), window)
    drawn = typical(calls, "leg", "is_shown", "interpolated").with_columns(
        y=pl.col("station").replace_strict({stop.code: stop.position for stop in way}, return_dtype=pl.Int64),
        place=pl.col("station").replace_strict(
            {stop.code: stop.name for stop in way}, return_dtype=pl.String
        ),
    )
    points = _points(drawn.filter("is_shown"), window, actual if window.is_one_day else "median")
    if points.is_empty():
        return Drawing.empty(title, f"No train runs along this way on {window}.")
    marked = arrows(hindrances, calls, drawn, window)
    caption = f"{window}. Stations are spaced by planned running time."
    if not window.is_one_day:
        caption += " A line is a train's median, and its band holds 80% of the days."
    return Drawing.of(
        title,
        caption + arrow_caption(marked.height, window),
        _chart(way, window, actual),
        points=points.drop("low", "high"),
        bands=_bands(points.clear() if window.is_one_day else points),
        numbers=_numbers(points, window),
        hindrances=marked,
    )


def along(passages: pl.DataFrame, way: Sequence[Stop]) -> pl.DataFrame:
    """The passages at the way's stations. A `leg` stays on the way; one of a single station is not shown."""
    if "interpolated" not in passages.columns:
        passages = passages.with_columns(interpolated=False)
    on_way = pl.col("station").is_in([stop.code for stop in way])
    return (
        passages.with_columns(leg=pl.struct("service_date", "run", on_way).rle_id())
        .filter(on_way)
        .with_columns(
            is_shown=pl.col("station").n_unique().over("leg") > 1,
            leg=pl.col("leg") - pl.col("leg").min().over("service_date", "run"),
        )
    )


def _points(drawn: pl.DataFrame, window: Window, verb: str) -> pl.DataFrame:
    """One row per arrival and departure, for the paths that reach into the window."""
    calls = drawn.with_row_index("order").with_columns(path=pl.struct("train", "leg").rle_id())
    points = pl.concat(
        calls.select(
            *["path", "y", "place", "cancelled", "train_number"],
            *(pl.col(f"{name}_{event}").alias(name) for name in ("planned", "actual", "low", "high")),
            order=2 * pl.col("order") + index,
            train=with_line("train_number", "line"),
            event=pl.when(~pl.col("interpolated")).then(event.capitalize() + ": " + in_words(event, verb)),
        )
        for index, event in enumerate(EVENTS)
    )
    worst_s = (pl.col("actual") - pl.col("planned")).max().over("path")
    return (
        points.drop_nulls("planned")
        .filter(window.is_touched_by("planned", "actual").over("path"))
        .sort("order")
        .with_columns(is_late=worst_s >= LATE_S, worst=in_minutes(worst_s.clip(0)).fill_null("not recorded"))
    )


def _bands(points: pl.DataFrame) -> pl.DataFrame:
    """Each path's spread as a polygon: out along the early edge, and back along the late one."""
    known = points.drop_nulls("low").cast({"order": pl.Int64})
    early = known.select("path", "y", "is_late", "order", time="low")
    late = known.select("path", "y", "is_late", order=-pl.col("order") - 1, time="high")
    return pl.concat([early, late])


def _numbers(points: pl.DataFrame, window: Window) -> pl.DataFrame:
    """A train's number stands at its first point on the sheet."""
    return (
        points.with_columns(
            time=pl.coalesce("actual", "planned"),
            runs_down=(pl.col("y").last() > pl.col("y").first()).over("path"),
        )
        .filter(pl.col("time").is_between(*window.span_s, closed="left"))
        .unique("path", keep="first", maintain_order=True)
        .select("time", "y", "runs_down", "train_number")
    )


def _chart(way: Sequence[Stop], window: Window, actual: str) -> alt.TopLevelMixin:
    height = max(LEAST_HEIGHT_PX, PX_PER_STATION * len(way) + 2 * MARGIN_PX)
    margin = round((way[-1].position - way[0].position) * MARGIN_PX / (height - 2 * MARGIN_PX))
    y, parameters = labelled_rows({stop.position: stop.name for stop in way}, margin)
    colour, state = path_colour(actual if window.is_one_day else "median")
    train = alt.Tooltip("train:N", title="Train")

    points = layer("points").transform_calculate(time="isValid(datum.actual) ? datum.actual : datum.planned")
    paths = layer("points").encode(y, detail="path:N", order="order:Q")
    ran = (
        paths.transform_filter("isValid(datum.actual)")
        .transform_calculate(state=state)
        .encode(window.axis("actual"))
    )
    planned = paths.transform_calculate(state="'planned'").encode(
        window.axis("planned"), colour, tooltip=[train]
    )
    bands = layer("bands").transform_calculate(state=state)
    calls = points.transform_filter("datum.event").encode(
        window.axis("time"),
        y,
        tooltip=[train, alt.Tooltip("place:N", title="At"), alt.Tooltip("event:N", title="Time")],
    )
    numbers = layer("numbers").encode(window.axis("time"), y, text="train_number:N")
    upright: dict[str, Any] = {
        "angle": 270,
        "fontSize": 9,
        "color": "#444444",
        "limit": MARGIN_PX - 4,
        "tooltip": None,
    }
    return (
        alt.layer(
            planned.mark_line(strokeWidth=1, strokeDash=[4, 2], clip=True).properties(name="planned"),
            bands.mark_line(interpolate="linear-closed", filled=True, opacity=0.2, clip=True, tooltip=None)
            .encode(window.axis("time"), y, colour, detail="path:N", order="order:Q")
            .properties(name="band"),
            ran.mark_line(strokeWidth=1.6, clip=True).encode(colour).properties(name="actual"),
            numbers.transform_filter("datum.runs_down").mark_text(align="left", dx=3, **upright),
            numbers.transform_filter("!datum.runs_down").mark_text(align="right", dx=-3, **upright),
            # A thin line is hard to point at. These wide ones show only under the pointer; see page.css.
            ran.mark_line(strokeWidth=7, opacity=0, clip=True, aria=False)
            .encode(tooltip=[train, alt.Tooltip("worst:N", title="Most delay on this way")])
            .properties(name="under_pointer"),
            calls.mark_circle(size=70, opacity=0, clip=True, aria=False).properties(name="call"),
            calls.transform_filter("datum.cancelled")
            .transform_calculate(state="'cancelled'")
            .mark_point(shape="cross", angle=45, filled=True, size=40, clip=True)
            .encode(colour),
            *arrow_layers(window, y),
        )
        .add_params(*parameters)
        .properties(height=height)
    )
