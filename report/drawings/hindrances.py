"""Hindrances as arrows, from the train that was in the way to the train that lost time."""

import polars as pl

from knockon._report.drawings.window import Window, in_minutes
from knockon._report.style import KNOCK_ON
from knockon._report.vega_lite import Chart, Spec, chart_of, field

# Over several days nearly every two trains meet once, so only the costliest pairs are marked.
MOST_OVER_DAYS = 25
# A picture has no tooltips, so this many of the costliest arrows are labelled.
LABELLED = 4
LABEL_WIDTH = 0.14  # As a share of the sheet's.

_WHY = {
    "platform": "platform: it stood at this train's platform",
    "headway": "headway: it ran just ahead",
    "crossing": "crossing: it was still on the single track",
    "turn": "turn: it brought the stock in late",
    "connection": "connection: this train waited for it",
}
_NONE = pl.DataFrame(
    schema={"service_date": pl.Date, "delay_s": pl.Float64, "confidence": pl.Float64}
    | dict.fromkeys(["station", "train_number", "by_train_number", "kind"], pl.String)
)
_at_platform = pl.col("kind") == "platform"


def arrows(
    hindrances: pl.DataFrame | None, calls: pl.DataFrame, drawn: pl.DataFrame, window: Window
) -> pl.DataFrame:
    """`calls` are on the clock. `drawn` are their typical rows with `y`, `place` and `is_shown`.

    The train in the way need not be shown itself: it may come off a branch.
    """
    costs = _costs(_NONE if hindrances is None else hindrances, calls)
    held = costs.join(drawn.filter("is_shown"), on=["train", "station", "visit"])
    held = held.with_columns(until=_time(pl.col("event") == "arrival")).filter(
        pl.col("until").is_between(*window.span_s, closed="left")
    )
    others = drawn.select(
        "station",
        by_train_number="train_number",
        by_line="line",
        by_y="y",
        by_arrival=_time(pl.lit(True)),
        by_departure=_time(pl.lit(False)),
    )
    times = "" if window.is_one_day else pl.format(", {}×", "held_days")
    by_leaving = _at_platform | ((pl.col("kind") == "headway") & (pl.col("event") == "departure"))
    return (
        held.join(others, on=["station", "by_train_number"], how="left")
        .with_columns(since=pl.when(by_leaving).then("by_departure").otherwise("by_arrival"))
        .sort((pl.col("until") - pl.col("since")).abs(), nulls_last=True)
        .unique(["train", "station", "visit", "by_train_number", "kind", "event"], keep="first")
        .sort("cost_s", "until", "train", descending=[True, False, False])
        .head(held.height if window.is_one_day else MOST_OVER_DAYS)
        .select(
            *["until", "y", "place", "confidence"],
            since=pl.coalesce("since" if window.is_one_day else _since_over_days(), "until"),
            by_y=pl.coalesce("by_y", "y"),
            held=with_line("train_number", "line"),
            by=with_line("by_train_number", "by_line"),
            why=pl.col("kind").replace(_WHY),
            lost=in_minutes(pl.col("delay_s")) + ("" if window.is_one_day else _how_often()),
            label=pl.col("kind") + " +" + in_minutes(pl.col("delay_s")) + times,
        )
        .pipe(_with_few_labels, window)
    )


def _since_over_days() -> pl.Expr:
    """Trains that meet only when one is late may have their medians in the other order.

    The arrow then starts where the held train began to wait, so that it never points back in time.
    """
    began_to_wait = pl.col("until") - pl.col("delay_s").round().cast(pl.Int64)
    return pl.when(pl.col("since") > pl.col("until")).then(began_to_wait).otherwise("since")


def _with_few_labels(arrows: pl.DataFrame, window: Window) -> pl.DataFrame:
    """The first arrows keep their labels, unless one would run into another."""
    start, end = window.span_s
    kept: dict[int, tuple[int, int]] = {}
    for row, (time, y) in enumerate(arrows.select("until", "y").iter_rows()):
        is_clear = all(
            y != level or abs(time - at) > LABEL_WIDTH * (end - start) for at, level in kept.values()
        )
        if is_clear and len(kept) < LABELLED:
            kept[row] = time, y
    return arrows.with_columns(label=pl.when(pl.int_range(pl.len()).is_in(list(kept))).then("label"))


def with_line(number: str, line: str) -> pl.Expr:
    return pl.coalesce(pl.col(number) + " (line " + pl.col(line) + ")", number)


def _how_often() -> pl.Expr:
    return pl.format(" on average, on {} of {} days", "held_days", "days")


def _time(is_arrival: pl.Expr) -> pl.Expr:
    """The wanted event's time, or the nearest thing to it that is known."""
    arrival = pl.coalesce("actual_arrival", "actual_departure", "planned_arrival", "planned_departure")
    departure = pl.coalesce("actual_departure", "actual_arrival", "planned_departure", "planned_arrival")
    return pl.when(is_arrival).then(arrival).otherwise(departure)


def _costs(hindrances: pl.DataFrame, calls: pl.DataFrame) -> pl.DataFrame:
    """One row per call, other train and kind, over all days."""
    if "event" not in hindrances.columns:
        event = pl.when(_at_platform).then(pl.lit("arrival")).otherwise(pl.lit("departure"))
        hindrances = hindrances.with_columns(event=event)
    call = ["service_date", "station", "train_number"]
    known = hindrances.select(*call, "by_train_number", "kind", "event", "delay_s", "confidence")
    found = known.with_row_index().join(calls, on=call)
    if "planned_s" in hindrances.columns:  # It tells apart two calls of one number at one station.
        midnight = pl.col("day").dt.epoch("s") - pl.col("utc_offset_s")
        planned = pl.lit(hindrances["planned_s"]).gather(pl.col("index")) - midnight
        off_s = pl.min_horizontal((pl.col("planned_arrival", "planned_departure") - planned).abs())
        found = found.sort(off_s)
    return (
        found.unique(["index", "day"], keep="first")
        .group_by("train", "station", "visit", "by_train_number", "kind", "event")
        .agg(
            pl.col("delay_s", "confidence").mean(),
            cost_s=(pl.col("delay_s") * pl.col("confidence")).sum(),
            held_days=pl.col("day").n_unique(),
        )
    )


def arrow_layers(window: Window, y: Spec, label_px: int = 9) -> list[Chart]:
    """Labels stand `label_px` above their arrows."""
    tooltip = [
        field("held:N", title="Held up"),
        field("by:N", title="By"),
        field("place:N", title="At"),
        field("why:N", title="Why"),
        field("lost:N", title="Lost"),
        field("confidence:Q", title="Not explained by the placebo", format=".0%"),
    ]
    opacity = field("confidence:Q", legend=None, scale={"domain": [0, 1], "range": [0.35, 1]})
    heads = chart_of("hindrances").encode(x=window.axis("until"), y=y)
    marks = heads.encode(opacity=opacity, tooltip=tooltip)
    tails = marks.encode(x=window.axis("since"), y=field("by_y:Q"))
    labels = heads.filter("datum.label").encode(text=field("label:N"))
    start, end = window.span_s
    align = {"expr": f"datum.until > {end - LABEL_WIDTH * (end - start)} ? 'right' : 'left'"}
    style = {"align": align, "dx": 8, "dy": -label_px, "fontSize": 11, "fontWeight": "bold", "tooltip": None}
    return [
        tails.mark("rule", color=KNOCK_ON, strokeWidth=3, clip=True).until(x2="until", y2="y"),
        tails.mark("circle", color=KNOCK_ON, size=45, clip=True),
        labels.mark("text", stroke="white", strokeWidth=3, strokeJoin="round", aria=False, **style),
        labels.mark("text", color=KNOCK_ON, **style),
        marks.mark("point", color=KNOCK_ON, shape="triangle-right", filled=True, size=150).having(
            name="hindrance"
        ),
    ]


def arrow_caption(count: int, window: Window) -> str:
    if not count:
        return ""
    which = "a hindrance" if window.is_one_day else f"one of the {count} costliest pairs"
    return f" Each red arrow is {which} (inferred), from the train in the way to the one that lost time."
