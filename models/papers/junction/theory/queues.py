"""The answer that the chains and the simulation all give."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from knockon._models.stats.replications import Estimate

UNSETTLED = "simulation, not settled"


@dataclass(frozen=True)
class Queues:
    """Each field has an entry per approach."""

    method: str
    lengths: list[NDArray[np.float64]]
    """The share of the time with 0, 1, ... trains present, waiting or crossing."""
    wait_min: NDArray[np.float64]
    """Mean time from a train's arrival until it starts to cross; 0 where no trains come."""
    states: int | None = None
    """The size of a chain."""
    trains_interval: Estimate | None = None
    wait_interval: Estimate | None = None
    """Over the runs of a simulation."""
    no_chain: str | None = None
    """Why the simulation stands in for a chain."""

    @property
    def mean_trains(self) -> NDArray[np.float64]:
        return np.array([shares @ np.arange(len(shares)) for shares in self.lengths])

    @property
    def cutoffs(self) -> list[int]:
        return [len(shares) - 1 for shares in self.lengths]

    @property
    def boundary_mass(self) -> list[float]:
        """The share of the time that a chain spends at each cut-off, where it turns trains away."""
        return [float(shares[-1]) if len(shares) > 1 else 0.0 for shares in self.lengths]
