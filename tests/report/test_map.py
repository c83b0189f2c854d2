import math
from itertools import pairwise

import networkx as nx
import polars as pl
import pytest

from knockon._report.drawings import positions
from knockon._report.drawings.network_map import Network, gained_on_sections, network_maps


def line(stations, seconds=100):
    return [(here, there, seconds) for here, there in pairwise(stations)]


def graph_of(*sections):
    graph = nx.Graph()
    graph.add_weighted_edges_from(sections)
    return graph


@pytest.mark.parametrize("laid_out", [200, 3])
def test_a_schematic_keeps_running_times_in_scale_and_networks_apart(monkeypatch, laid_out):
    monkeypatch.setattr(positions, "LAID_OUT", laid_out)
    graph = graph_of(*line("ABCDE"), *line("CFG", 200), *line("HIJKH"), *line("XY"))
    points = positions.schematic(graph)
    assert points.keys() == set(graph)
    assert math.dist(points["F"], points["G"]) / math.dist(points["A"], points["B"]) == pytest.approx(
        2, rel=0.25
    )
    assert min(math.dist(points[a], points[b]) for a in graph for b in graph if a < b) > 25


def test_coordinates_place_stations_and_those_between_them():
    places = pl.DataFrame(
        {
            "station": list("ABCDE"),
            "latitude": [60, None, 60, 61, None],
            "longitude": [10, None, 12, 12, None],
        }
    ).with_columns(name="station", calls=20, trains=20, gained_s=0.0, knock_on_min=pl.lit(None, pl.Float64))
    held = pl.DataFrame(schema={"here": pl.String, "there": pl.String, "knock_on_min": pl.Float64})
    [(measure, drawing)] = network_maps(
        Network(graph_of(*line("ABCDE")), {}), places, pl.DataFrame(), held, ""
    ).items()
    points = {row["code"]: (row["x"], row["y"]) for row in drawing.datasets["stations"].records}
    # At 60 degrees north, two degrees east are as far as one north.
    assert points == {"A": (-50000, -50000), "B": (0, -50000), "C": (50000, -50000), "D": (50000, 50000)}
    assert (measure, "lack of coordinates: 1" in drawing.caption) == ("gained", True)


def test_a_fast_trains_gain_is_shared_over_its_way_and_the_worse_direction_shows():
    network = Network(graph_of(("A", "B", 100), ("B", "C", 300), ("C", "D", 100)), {("A", "C"): "ABC"})
    hops = pl.DataFrame(
        [("A", "C", 10, 800.0), ("A", "B", 10, 0.0), ("C", "B", 10, -50.0), ("C", "D", 9, 900.0)],
        orient="row",
    )
    assert gained_on_sections(network, hops) == {frozenset("AB"): 10, frozenset("BC"): 60}
