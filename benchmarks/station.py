"""The product form of a large station, and the loss simulation's kernel against SimPy."""

import numpy as np

from benchmarks.measure import Row, timed
from knockon._models.papers.station.loss import losses
from knockon._models.papers.station.simulation.kernel import accepted_by_numba
from knockon._models.papers.station.simulation.loss_model import accepted_by_simpy
from knockon._models.papers.station.simulation.traffic import Experiment, draw
from knockon._models.papers.station.theory.layout import Line, Station


def measure() -> list[Row]:
    rng = np.random.default_rng(0)
    realistic, tangled = through_station(rng), tangled_station(rng)
    traffic = draw(realistic, Experiment(hours=2000), rng)
    kernel = timed(lambda: accepted_by_numba(realistic, traffic), 20)
    simpy = timed(lambda: accepted_by_simpy(realistic, traffic))
    work = f"station: {len(traffic.arrival):,} trains, kernel"
    return [
        _exact("station: 60 lines on 100 tracks in two throats", realistic, rng),
        _exact("station: 60 lines on 100 tracks at random", tangled, rng),
        Row(work, kernel, "50 times SimPy", simpy > 50 * kernel, "SimPy", simpy),
    ]


def through_station(rng: np.random.Generator) -> Station:
    """Twenty platforms between two throats of four rows of ten tracks, which lines cross diagonally."""
    routes = []
    for number in range(60):
        side, platform = "WE"[number // 30], number % 20
        lanes = np.linspace(rng.integers(10), platform // 2, 4).round().astype(int)
        routes.append([*(f"{side}{row}.{lane}" for row, lane in enumerate(lanes)), f"P{platform}"])
    return _station(routes, rng)


def tangled_station(rng: np.random.Generator) -> Station:
    """Four tracks per line with no geometry at all, which is far harder than any real layout."""
    return _station([[str(track) for track in rng.choice(100, 4, replace=False)] for _ in range(60)], rng)


def _station(routes: list[list[str]], rng: np.random.Generator) -> Station:
    lines = [
        Line(name=str(number), per_hour=2, handling_min=rng.uniform(1, 6), route=route)
        for number, route in enumerate(routes)
    ]
    return Station(line=lines)


def _exact(work: str, station: Station, rng: np.random.Generator) -> Row:
    seconds = timed(lambda: losses(station, Experiment(), rng).tracks(), 3)
    is_exact = losses(station, Experiment(), rng).method == "exact"
    return Row(work, seconds, "exact in under 1 s", is_exact and seconds < 1)
