"""The network map: stations and sections coloured by the delay gained there, or by knock-on."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import polars as pl

from knockon._report.drawings.drawing import Drawing
from knockon._report.drawings.positions import by_coordinates, schematic
from knockon._report.style import BLUE, RED
from knockon._report.vega_lite import Chart, Spec, chart_of, field, layered

# Positions are whole numbers on a sheet this wide.
SHEET = 100_000
# A map is at least this high for its width, and at most this.
FLATTEST, TALLEST = 0.2, 1.3
# With fewer measured trains a mean says little, and the place stays grey.
FEWEST_TRAINS = 10
# The colours are full at a minute gained or made up per train.
FULL_COLOUR_S = 60
# The worst stations are named and then the busiest, as far as names keep these shares of the sheet apart.
WORST_NAMED = 5
NAMES, NAME_WIDTH, NAME_HEIGHT = 24, 0.16, 0.045
PHONE_PX, NAMES_ON_PHONE = 450, 6
# Up to this many stations, marks are drawn large.
# More would take the browser a second to lay out. A screen reader is better served by the list of stations.
MOST_AS_SVG = 1000
FEW_STATIONS = 150


class Network(NamedTuple):
    graph: "nx.Graph[str]"
    """Physical neighbours, with the running time between them as `weight`."""
    ways: Mapping[tuple[str, str], Sequence[str]]
    """For two successive calls with stations between them, all of those from end to end."""


def network_maps(
    network: Network, places: pl.DataFrame, hops: pl.DataFrame, held: pl.DataFrame, days: str
) -> dict[str, Drawing]:
    """The maps by their measure, from the frames of report/sql/map.sql. None if there are no sections."""
    if not network.graph.edges:
        return {}
    stations, aspect, placing = _placed(network.graph, places)
    sections = _sections(network, stations, hops, held)
    names = _named(stations)
    advice = f"{placing} Click a station to open it. Zoom with Ctrl and the wheel, and drag to move."

    def drawing(title: str, caption: str, measure: str, colour: Spec) -> Drawing:
        return Drawing.of(
            title,
            f"{caption} {advice}",
            _chart(colour, aspect, stations.height),
            stations=stations.select("code", "name", "x", "y", "size", value=measure).sort(
                pl.col("value").abs()
            ),
            sections=sections.select("name", "x", "y", "x2", "y2", value=measure).sort(pl.col("value").abs()),
            names=names,
        )

    both_ways = {"domain": [-FULL_COLOUR_S, 0, FULL_COLOUR_S], "range": [BLUE, "#E8E0C8", RED]}
    gained = field(
        "value:Q", title="Delay gained per train (s)", scale=both_ways | {"clamp": True, "interpolate": "rgb"}
    )
    caption = (
        f"{days}. A station shows what trains gain while they stop, a section its worse direction. "
        f"Grey: under {FEWEST_TRAINS} trains with times."
    )
    maps = {"gained": drawing("Where trains gain and make up delay", caption, "gained_s", gained)}
    if most_min := stations.select(pl.max("knock_on_min")).item():
        scale = {
            "type": "sqrt",
            "range": ["#FBE9C6", "#F08A24", "#8C0030"],
            "domain": [0, most_min],
            "clamp": True,
        }
        knock_on = field("value:Q", title="Knock-on (min a day)", scale=scale)
        caption = (
            "Inferred, and a lower bound. A station shows all kinds, a section its headways and crossings. "
            "Grey: none found."
        )
        maps["knock-on"] = drawing("Where trains hold each other up", caption, "knock_on_min", knock_on)
    return maps


def _placed(graph: "nx.Graph[str]", places: pl.DataFrame) -> tuple[pl.DataFrame, float, str]:
    """The stations with `x` and `y`, the sheet's height for its width, and how they were placed."""
    known = places.filter(pl.col("station").is_in(list(graph))).drop_nulls(["longitude", "latitude"])
    if 2 * known.height > len(graph):
        degrees = {
            code: (east, north) for code, east, north in known["station", "longitude", "latitude"].rows()
        }
        points = by_coordinates(graph, degrees)
        missing = len(graph) - len(points)
        placing = "North is up." + (f" Left out for lack of coordinates: {missing}." if missing else "")
    else:
        points, placing = schematic(graph), "The layout is schematic, for lack of coordinates."
    x, y = pl.col("x"), pl.col("y")
    frame = pl.DataFrame(
        [(code, *point) for code, point in points.items()], ["station", "x", "y"], orient="row"
    )
    width, height = frame.select(x.max() - x.min(), y.max() - y.min()).row(0)
    extent = max(width, height / TALLEST) or 1.0
    stations = places.join(frame, on="station", maintain_order="left").with_columns(
        *(
            ((axis - (axis.min() + axis.max()) / 2) * SHEET / extent).round().cast(pl.Int64)
            for axis in (x, y)
        ),
        code="station",
        size=(pl.col("calls") / pl.col("calls").max()).round(2),
        gained_s=pl.when(pl.col("trains") >= FEWEST_TRAINS).then(pl.col("gained_s").round()),
    )
    return stations, max(height / extent, FLATTEST), placing


def _sections(
    network: Network, stations: pl.DataFrame, hops: pl.DataFrame, held: pl.DataFrame
) -> pl.DataFrame:
    gained_s = gained_on_sections(network, hops)
    rows = [(*sorted(link), gained_s.get(frozenset(link))) for link in network.graph.edges]
    schema = {"here": pl.String, "there": pl.String, "gained_s": pl.Float64}
    return (
        pl.DataFrame(rows, schema, orient="row")
        .join(held, on=["here", "there"], how="left")
        .join(stations.select("name", "x", "y", here="code"), on="here")
        .join(stations.select(there="code", name2="name", x2="x", y2="y"), on="there")
        .with_columns(pl.col("gained_s").round(), name=pl.col("name") + " – " + pl.col("name2"))
        .sort("here", "there")
    )


def gained_on_sections(network: Network, hops: pl.DataFrame) -> dict[frozenset[str], float]:
    """The mean per train in the worse direction. A gain between two calls is shared by running time."""
    trains: Counter[tuple[str, str]] = Counter()
    total_s: dict[tuple[str, str], float] = {}
    for here, there, count, gained_s in hops.iter_rows():
        links = list(pairwise(network.ways.get((here, there), (here, there))))
        if all(network.graph.has_edge(*link) for link in links):
            running_s = [network.graph.edges[link]["weight"] for link in links]
            for link, seconds in zip(links, running_s, strict=True):
                trains[link] += count
                total_s[link] = total_s.get(link, 0) + gained_s * seconds / sum(running_s)
    means = sorted((total_s[link] / count, link) for link, count in trains.items() if count >= FEWEST_TRAINS)
    return {frozenset(link): mean for mean, link in means}


def _named(stations: pl.DataFrame) -> pl.DataFrame:
    kept: list[tuple[str, int, int]] = []
    width, height = NAME_WIDTH * SHEET, NAME_HEIGHT * SHEET
    is_worst = (pl.col("knock_on_min").rank("ordinal", descending=True) <= WORST_NAMED).fill_null(False)
    for name, x, y in stations.sort(~is_worst, maintain_order=True)["name", "x", "y"].iter_rows():
        if len(kept) < NAMES and all(abs(x - a) > width or abs(y - b) > height for _, a, b in kept):
            kept.append((name, x, y))
    return pl.DataFrame(kept, ["name", "x", "y"], orient="row").with_row_index("rank")


def _chart(colour: Spec, aspect: float, stations: int) -> Chart:
    is_small = stations <= FEW_STATIONS
    half = 0.55 * SHEET  # With a margin for the names.
    x = field("x:Q", axis=None, scale={"domain": [-half, half], "nice": False})
    y = field("y:Q", axis=None, scale={"domain": [-half * aspect, half * aspect], "nice": False})
    legend = {"legend": {"orient": "top", "direction": "horizontal"}}
    size = field(
        "size:Q", legend=None, scale={"domain": [0, 1], "range": [90, 300] if is_small else [8, 130]}
    )

    def coloured(dataset: str, title: str) -> Chart:
        tooltip = [field("name:N", title=title), field("shown:N", title=colour["title"])]
        return (
            chart_of(dataset)
            .calculate(shown="isValid(datum.value) ? format(datum.value, '.3~r') : 'none known'")
            .encode(x=x, y=y, color=colour | legend, tooltip=tooltip)
        )

    names = (
        chart_of("names")
        .filter(f"width > {PHONE_PX} || datum.rank < {NAMES_ON_PHONE}")
        .encode(x=x, y=y, text=field("name:N"))
    )
    style = {"dy": -12, "fontSize": 11, "limit": 130, "tooltip": None, "aria": False}
    zoom = {"name": "zoom", "select": {"type": "interval", "zoom": "wheel![event.ctrlKey]"}, "bind": "scales"}
    return layered(
        coloured("sections", "Section")
        .mark("rule", strokeWidth=5 if is_small else 3, strokeCap="round", invalid="show", aria=False)
        .until(x2="x2", y2="y2")
        .having(name="section", params=[zoom]),
        coloured("stations", "Station")
        .mark(
            "circle",
            opacity=1,
            stroke="#555555",
            strokeWidth=1 if is_small else 0.15,
            invalid="show",
        )
        .encode(size=size, description=field("name:N"))
        .having(name="station"),
        names.mark("text", stroke="white", strokeWidth=3, strokeJoin="round", opacity=0.8, **style),
        names.mark("text", color="#222222", **style),
    ).having(
        usermeta={
            "aspect": aspect,
            "embedOptions": {"renderer": "svg" if stations <= MOST_AS_SVG else "canvas"},
        }
    )
