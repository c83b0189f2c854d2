"""The stationary law of a large chain.

Factorising a grid of three queues fills in far too much, so its balance equations are solved by sweeps.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from knockon._models.papers.junction.theory.junction import NoChainError

Chances = NDArray[np.float64]

RESTART = 30
MOST_RESTARTS = 15


def stationary(rates: sparse.csr_array, residual: float) -> Chances:
    """From the rates between states. A Gauss-Seidel sweep up and down leaves only this law unchanged."""
    flows = sparse.csc_array(rates.T)
    upward, downward = sparse.tril(flows, -1, "csc"), sparse.triu(flows, 1, "csc")
    leaving = sparse.diags_array((upward + downward).sum(axis=0), format="csc")
    up, down = (
        splu(leaving - part, permc_spec="NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)
        for part in (upward, downward)
    )
    return fixed_point(
        lambda chances: up.solve(downward @ down.solve(upward @ chances)), flows.shape[0], residual
    )


def stationary_by_factors(rates: sparse.csr_array) -> Chances:
    """By inverse iteration. It suits one or two queues, however long, where sweeps would crawl."""
    leaving = rates.sum(axis=1)
    factors = splu(sparse.csc_array(sparse.diags_array(leaving * (1 + 1e-13)) - rates.T))
    chances = np.ones(len(leaving))
    for _ in range(2):
        chances = factors.solve(chances)
        chances /= chances.sum()
    return chances.clip(0)


def fixed_point(step: Callable[[Chances], Chances], size: int, residual: float) -> Chances:
    """The law that a linear step leaves unchanged. The number of steps is bounded."""
    even = np.full(size, 1 / size)
    system = LinearOperator((size, size), lambda x: x - step(x) + even * x.sum(), dtype=float)
    chances, failed = gmres(system, even, rtol=0, atol=residual, restart=RESTART, maxiter=MOST_RESTARTS)
    if failed:
        raise NoChainError(f"the chain of {size:,} states did not converge, as happens close to saturation")
    chances = chances.clip(0)
    return chances / chances.sum()
