"""The time-distance diagram: planned and actual paths along the way between two stations."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from knockon._report.drawings.drawing import Drawing, labelled_rows
from knockon._report.drawings.hindrances import arrow_caption, arrow_layers, arrows, with_line
from knockon._report.drawings.window import EVENTS, Window, in_minutes, in_words, on_the_clock, typical
from knockon._report.style import LATE_S, path_colour
from knockon._report.vega_lite import Chart, chart_of, field, layered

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
    drawn = typical(
        calls, "leg", "is_shown", "interpolated", *(f"{e}_cancelled" for e in EVENTS)
    ).with_columns(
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
    """The passages at the way's stations, in legs. A leg of a single station is not shown.

    A `leg` goes from neighbour to neighbour along the way. Where a train leaves the way, or reaches its other
    end round a ring, a new leg begins. When the clocks change, a train keeps the clock with which it came.
    """
    if "interpolated" not in passages.columns:
        passages = passages.with_columns(interpolated=False)
    passages = passages.with_columns(_is_cancelled(event, passages) for event in EVENTS)
    position = pl.col("station").replace_strict(
        {stop.code: number for number, stop in enumerate(way)}, default=None, return_dtype=pl.Int64
    )
    run = "service_date", "run"
    goes_on = (position.diff().abs() <= 1) & (pl.struct(run).rle_id().diff() == 0)
    return (
        passages.with_columns(leg=(~goes_on.fill_null(False)).cum_sum())
        .filter(position.is_not_null())
        .with_columns(
            is_shown=pl.col("station").n_unique().over("leg") > 1,
            leg=pl.col("leg").rank("dense").over(run),
            utc_offset_s=pl.col("utc_offset_s").first().over(run),
        )
    )


def _is_cancelled(event: str, passages: pl.DataFrame) -> pl.Expr:
    """A train that is cut short arrives at its last stop, and only its departure there is cancelled."""
    is_made = {"arrival": "arrives", "departure": "departs"}[event]
    cancelled = pl.col("cancelled")
    if is_made in passages.columns:
        cancelled |= pl.col(f"planned_{event}").is_not_null() & ~pl.col("passes") & ~pl.col(is_made)
    return cancelled.alias(f"{event}_cancelled")


def _points(drawn: pl.DataFrame, window: Window, verb: str) -> pl.DataFrame:
    """One row per arrival and departure, for the paths that reach into the window.

    The planned line joins a whole `path`. The actual line joins a `stretch`, which ends at a cancellation.
    """
    calls = drawn.with_row_index("order").with_columns(path=pl.struct("train", "leg").rle_id())
    points = pl.concat(
        calls.select(
            *["path", "y", "place", "cancelled", "train_number"],
            *(pl.col(f"{name}_{event}").alias(name) for name in ("planned", "actual", "low", "high")),
            is_gap=f"{event}_cancelled",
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
        .with_columns(pl.when(~pl.col("is_gap")).then(pl.col("actual", "low", "high")))
        .with_columns(stretch=pl.struct("path", "is_gap").rle_id())
        .drop("is_gap")
        .with_columns(is_late=worst_s >= LATE_S, worst=in_minutes(worst_s.clip(0)).fill_null("not recorded"))
    )


def _bands(points: pl.DataFrame) -> pl.DataFrame:
    """Each path's spread as a polygon: out along the early edge, and back along the late one."""
    known = points.drop_nulls("low").cast({"order": pl.Int64})
    early = known.select("path", "stretch", "y", "is_late", "order", time="low")
    late = known.select("path", "stretch", "y", "is_late", order=-pl.col("order") - 1, time="high")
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


def _chart(way: Sequence[Stop], window: Window, actual: str) -> Chart:
    height = max(LEAST_HEIGHT_PX, PX_PER_STATION * len(way) + 2 * MARGIN_PX)
    margin = round((way[-1].position - way[0].position) * MARGIN_PX / (height - 2 * MARGIN_PX))
    y, parameters = labelled_rows({stop.position: stop.name for stop in way}, margin)
    colour, state = path_colour(actual if window.is_one_day else "median")
    train, time = field("train:N", title="Train"), window.axis("time")
    in_paths = {"y": y, "detail": field("stretch:N"), "order": field("order:Q")}

    paths = chart_of("points").encode(**in_paths)
    ran = paths.filter("isValid(datum.actual)").calculate(state=state).encode(x=window.axis("actual"))
    planned = paths.calculate(state="'planned'").encode(
        x=window.axis("planned"), detail=field("path:N"), color=colour, tooltip=[train]
    )
    bands = chart_of("bands").calculate(state=state).encode(x=time, color=colour, **in_paths)
    calls = (
        chart_of("points")
        .calculate(time="isValid(datum.actual) ? datum.actual : datum.planned")
        .filter("datum.event")
        .encode(x=time, y=y, tooltip=[train, field("place:N", title="At"), field("event:N", title="Time")])
    )
    numbers = chart_of("numbers").encode(x=time, y=y, text=field("train_number:N"))
    upright = {"angle": 270, "fontSize": 9, "color": "#444444", "limit": MARGIN_PX - 4, "tooltip": None}
    return layered(
        planned.mark("line", strokeWidth=1, strokeDash=[4, 2], clip=True).having(name="planned"),
        bands.mark(
            "line", interpolate="linear-closed", filled=True, opacity=0.2, clip=True, tooltip=None
        ).having(name="band"),
        ran.mark("line", strokeWidth=1.6, clip=True).encode(color=colour).having(name="actual"),
        numbers.filter("datum.runs_down").mark("text", align="left", dx=3, **upright),
        numbers.filter("!datum.runs_down").mark("text", align="right", dx=-3, **upright),
        # A thin line is hard to point at. These wide ones show only under the pointer; see page.css.
        ran.mark("line", strokeWidth=7, opacity=0, clip=True, aria=False)
        .encode(tooltip=[train, field("worst:N", title="Most delay on this way")])
        .having(name="under_pointer"),
        calls.mark("circle", size=70, opacity=0, clip=True, aria=False).having(name="call"),
        calls.filter("datum.cancelled")
        .calculate(state="'cancelled'")
        .mark("point", shape="cross", angle=45, filled=True, size=40, clip=True)
        .encode(color=colour),
        *arrow_layers(window, y),
    ).having(params=parameters, height=height)
