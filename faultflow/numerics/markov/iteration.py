"""Iterations for large chains.

An answer is accepted by its residual, which bounds its error. Where that is not reached soon, the
functions give None, and elimination takes over. Source: van der Vorst (1992), BiCGSTAB.
"""

import numpy as np
from scipy import sparse

from faultflow.numerics.markov.chain import Chain, Sparse
from faultflow.support import progress
from faultflow.support.arrays import Bools, Floats

WORTHWHILE_STATES = 5000
_ROUNDS = 8
_STEPS = 250
_SMOOTHING = 10


def iterated_stationary(rates: Sparse, tolerance: float) -> Floats | None:
    """The stationary distribution of an irreducible chain, each share to a relative tolerance."""
    size = rates.shape[0]
    exits = rates @ np.ones(size)
    jumps = (sparse.diags_array(1 / exits) @ rates).T.tocsr()
    # A chain like a line or a plane mixes slowly, but has sparse factors.
    bandwidth = np.abs(jumps.indices[jumps.indptr[:-1]] - np.arange(size)).max()
    method = _by_inverse_iteration if bandwidth < 8 * size**0.5 else _by_corrections
    flows = method(jumps, tolerance / (2 * size))
    return None if flows is None else flows / exits / (flows / exits).sum()


def _by_inverse_iteration(jumps: Sparse, imbalance: float) -> Floats | None:
    from scipy.sparse.linalg import splu

    size = jumps.shape[0]
    system = ((1 + 1e-12) * sparse.eye_array(size) - jumps).tocsc()
    solve = splu(
        system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    ).solve
    flows = np.ones(size)
    for _ in range(10 * _ROUNDS):
        flows = solve(flows)
        flows /= flows.sum()
        if np.all(np.abs(jumps @ flows - flows) <= imbalance * flows + 1e-280):
            return flows
    return None


def _by_corrections(jumps: Sparse, allowed: float) -> Floats | None:
    flows = np.ones(jumps.shape[0])
    for _ in range(_ROUNDS):
        for _ in range(_SMOOTHING):
            flows = 0.2 * flows + 0.8 * (jumps @ flows)
        imbalance = (jumps @ flows) / flows - 1
        excess = np.abs(imbalance).max() / allowed
        if excess <= 1:
            return flows
        # The unknowns are relative changes, so that unlikely states get their digits too.
        scaled = sparse.diags_array(1 / flows) @ jumps @ sparse.diags_array(flows)
        change = _fixed_point(scaled, imbalance, max(1e-4, 0.1 / excess))
        if change is None:
            return None
        flows *= np.maximum(np.abs(1 + change), 1e-6)
    return None


def iterated_mean_time(chain: Chain, inside: Bools, tolerance: float) -> tuple[float, float] | None:
    """The mean time until a set is left, and its relative error.

    The times x solve A x = 1, and the inverse of A has no negative entry. So the largest residual
    bounds the relative error of each.
    """
    sojourns = np.divide(1, chain.exits, out=np.zeros(chain.size), where=inside)
    jumps = sparse.diags_array(sojourns) @ chain.rates
    times = np.zeros(chain.size)
    for _ in range(_ROUNDS):
        residual = sojourns + jumps @ times - times
        rounding = 16 * np.finfo(float).eps * np.abs(times)
        error = float(((np.abs(residual) + rounding) * chain.exits)[inside].max())
        if error <= tolerance:
            return float(chain.initial @ times), error
        change = _fixed_point(jumps, residual, max(1e-6, 0.03 * tolerance / error))
        if change is None:
            return None
        times += change
    return None


def _fixed_point(matrix: Sparse, constant: Floats, reduction: float) -> Floats | None:
    """The x that equals matrix @ x + constant, once the residual has fallen by a factor."""
    found = np.zeros(constant.size)
    residual = constant.copy()
    direction = constant.copy()
    shadow = np.random.default_rng(0).random(constant.size)
    goal = reduction**2 * _dot(residual, residual)
    overlap = _dot(shadow, residual)
    with np.errstate(all="ignore"):
        for _ in progress.track(range(_STEPS), "iterations"):
            image = direction - matrix @ direction
            length = overlap / _dot(shadow, image)
            residual -= length * image
            smoothed = residual - matrix @ residual
            weight = _dot(smoothed, residual) / (_dot(smoothed, smoothed) + 1e-300)
            found += length * direction + weight * residual
            residual -= weight * smoothed
            if _dot(residual, residual) <= goal:
                return found
            previous, overlap = overlap, _dot(shadow, residual)
            direction -= weight * image
            direction *= overlap / previous * length / weight
            direction += residual
    return None


def _dot(first: Floats, second: Floats) -> np.float64:
    """The threads of BLAS cost more than they save on one product of vectors."""
    return np.einsum("i,i", first, second)
