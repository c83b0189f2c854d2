"""What the loss model says about a station, its lines and its tracks."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from knockon._models.papers.station.simulation.loss_model import simulate_losses
from knockon._models.papers.station.simulation.traffic import Experiment
from knockon._models.papers.station.theory.layout import Station, overall
from knockon._models.papers.station.theory.product_form import TooLargeError, product_form


@dataclass(frozen=True)
class Losses:
    station: Station
    acceptance: list[float]
    empty: float | None = None
    why_simulated: str | None = None

    @property
    def method(self) -> str:
        return "simulated" if self.why_simulated else "exact"

    @property
    def busy(self) -> list[float]:
        loads = self.station.loads
        return [load and load * chance for load, chance in zip(loads, self.acceptance, strict=True)]

    @property
    def overall_acceptance(self) -> float:
        return overall(self.acceptance, [line.per_hour for line in self.station.lines])

    def tracks(self) -> list[dict[str, Any]]:
        """A row per track. Poisson arrivals find a track held as often as it is held, so all is exact."""
        users = defaultdict(list)
        for line, *shares in zip(
            self.station.lines, self.acceptance, self.busy, self.station.loads, strict=True
        ):
            chance, busy, load = shares
            for track in dict.fromkeys(line.route):
                users[track].append((line.per_hour, line.per_hour and line.per_hour * chance, busy, load))
        return [_track(track, *map(sum, zip(*lines, strict=True))) for track, lines in users.items()]


def losses(station: Station, experiment: Experiment, rng: np.random.Generator) -> Losses:
    """By the product form, or where that is too large by simulating the same assumptions."""
    try:
        solution = product_form(station.routes, station.loads)
    except TooLargeError as error:
        same_model = experiment.model_copy(update={"arrivals": "poisson"})
        acceptance = simulate_losses(station, same_model, rng).acceptance.mean(axis=0)
        return Losses(station, acceptance.tolist(), why_simulated=f"Simulated, not exact: {error}.")
    return Losses(station, solution.acceptance, solution.empty)


def _track(track: str, wanting: float, using: float, busy: float, offered: float) -> dict[str, Any]:
    finding_held = wanting * busy
    return {
        "track": track,
        "per_hour": float(wanting),
        "busy": float(busy),
        "offered": float(offered),
        "utilisation_loss": 1 - busy / offered if offered else 0.0,
        "blocking": finding_held / (finding_held + using) if finding_held else 0.0,
        "refused": 1 - using / wanting if wanting else 0.0,
    }
