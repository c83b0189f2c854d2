"""Random durations with a given mean and variation."""

import numpy as np
from numpy.typing import NDArray


def gamma_durations(mean: float, cv: float, size: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Fixed at a coefficient of variation of 0, exponential at 1."""
    return np.full(size, float(mean)) if cv == 0 else rng.gamma(cv**-2, mean * cv**2, size)
