"""Iterations for large chains.

An answer is accepted by its residual, times the number of steps for which the chain remembers it.
That bounds its error. Where that is not reached soon, the functions give None, and elimination
takes over. Source: van der Vorst (1992), BiCGSTAB.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from faultflow.numerics.markov.chain import Chain, Sparse
from faultflow.support import progress
from faultflow.support.arrays import EPSILON, TINY, Bools, Floats

WORTHWHILE_STATES = 5000
"""Below this size, elimination is faster than iteration."""
_ROUNDS = 8
_STEPS = 250
_SMOOTHING = 10
_ROUNDING = 1e-15
"""A relative imbalance below this cannot be seen."""
_NEGLIGIBLE = 1e-280
_ROUGHLY = 1e-4
_LEAST_FIT = 0.1
"""Steps are solved for roughly, and serve if each equation is met to at least this share."""
_LEAK = 1e-12
"""Keeps a system regular that would be singular, or nearly so."""
_FINEST_FOR_FLOWS = 1e-4
_FINEST_FOR_TIMES = 1e-6
"""One round need not reduce the residual to less than these shares."""
_LEAST_FACTOR = 1e-6
"""A round lowers no flow by more, so that all stay positive."""

_Solve = Callable[[Floats], Floats]


def iterated_stationary(rates: Sparse, tolerance: float) -> Floats | None:
    """Return the stationary distribution of an irreducible chain, each share to a tolerance."""
    size = rates.shape[0]
    exits = rates @ np.ones(size)
    jumps = (sparse.diags_array(1 / exits) @ rates).T.tocsr()
    # A chain like a line or a plane mixes slowly, but has sparse factors.
    bandwidth = np.abs(jumps.indices[jumps.indptr[:-1]] - np.arange(size)).max()
    is_banded = bandwidth < 8 * size**0.5
    solve = _solver(jumps) if is_banded else None
    method = partial(_by_inverse_iteration, solve) if solve else _by_corrections
    flows = method(jumps, tolerance / (2 * size), np.ones(size))
    if flows is None:
        return None
    steps = _memory(jumps, flows, solve)
    if 2 * steps * _ROUNDING > tolerance:
        return None
    if steps > size:
        flows = method(jumps, tolerance / (2 * steps), flows)
    return None if flows is None else flows / exits / (flows / exits).sum()


def _memory(jumps: Sparse, flows: Floats, solve: _Solve | None) -> float:
    """Return a bound on the mean number of steps back to the likeliest state; infinite if unknown.

    The relative error of a flow is the sum of the imbalances on that way. So in a chain that
    nearly falls apart, a tiny imbalance says nothing of how the parts share the time.
    """
    likeliest = int(flows.argmax())
    is_counted = flows > _NEGLIGIBLE
    is_counted[likeliest] = False
    inverses = np.divide(1, jumps @ flows, out=np.zeros(flows.size), where=is_counted)
    backward = sparse.diags_array(inverses) @ jumps @ sparse.diags_array(flows)
    steps: Floats | None
    if solve:
        # Every state is fed with its flow, and the likeliest takes all that out again.
        fed = flows.copy()
        fed[likeliest] -= flows.sum()
        held = solve(fed)
        steps = 1 + is_counted * (held * inverses - held[likeliest] / flows[likeliest])
    else:
        steps = _fixed_point(backward, np.ones(flows.size), _ROUGHLY)
    if steps is None:
        return math.inf
    # The inverse has no negative entry, so the least of these bounds how far the steps fall short.
    least = float((steps - backward @ steps).min())
    return float(steps.max()) / least if least > _LEAST_FIT else math.inf


def _solver(jumps: Sparse) -> _Solve:
    """Return a function that finds the x that equals jumps @ x + constant, by sparse factors."""

    system = ((1 + _LEAK) * sparse.eye_array(jumps.shape[0]) - jumps).tocsc()
    return sparse.linalg.splu(
        system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    ).solve


def _by_inverse_iteration(
    solve: _Solve, jumps: Sparse, imbalance: float, flows: Floats
) -> Floats | None:
    """Return the flow out of each state once it balances to a relative `imbalance`, by factors."""
    for _ in range(10 * _ROUNDS):
        flows = solve(flows)
        flows /= flows.sum()
        if np.all(np.abs(jumps @ flows - flows) <= imbalance * flows + _NEGLIGIBLE):
            return flows
    return None


def _by_corrections(jumps: Sparse, allowed: float, flows: Floats) -> Floats | None:
    """Return the flow out of each state once it balances to the allowed share, by BiCGSTAB."""
    for _ in range(_ROUNDS):
        for _ in range(_SMOOTHING):
            flows = 0.2 * flows + 0.8 * (jumps @ flows)
        imbalance = (jumps @ flows) / flows - 1
        excess = np.abs(imbalance).max() / allowed
        if excess <= 1:
            return flows
        # The unknowns are relative changes, so that unlikely states get their digits too.
        scaled = sparse.diags_array(1 / flows) @ jumps @ sparse.diags_array(flows)
        change = _fixed_point(scaled, imbalance, max(_FINEST_FOR_FLOWS, 0.1 / excess))
        if change is None:
            return None
        flows *= np.maximum(np.abs(1 + change), _LEAST_FACTOR)
    return None


def iterated_mean_time(chain: Chain, inside: Bools, tolerance: float) -> tuple[float, float] | None:
    """Return the mean time until a set is left, and its relative error.

    The times x solve A x = 1, and the inverse of A has no negative entry. So the largest residual
    bounds the relative error of each.
    """
    sojourns = np.divide(1, chain.exits, out=np.zeros(chain.size), where=inside)
    jumps = sparse.diags_array(sojourns) @ chain.rates
    times = np.zeros(chain.size)
    for _ in range(_ROUNDS):
        residual = sojourns + jumps @ times - times
        rounding = 16 * EPSILON * np.abs(times)
        error = float(((np.abs(residual) + rounding) * chain.exits)[inside].max())
        if error <= tolerance:
            return float(chain.initial @ times), error
        change = _fixed_point(jumps, residual, max(_FINEST_FOR_TIMES, 0.03 * tolerance / error))
        if change is None:
            return None
        times += change
    return None


def _fixed_point(matrix: Sparse, constant: Floats, reduction: float) -> Floats | None:
    """Return the x that equals matrix @ x + constant, once the residual has fallen by a factor."""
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
            weight = _dot(smoothed, residual) / (_dot(smoothed, smoothed) + TINY)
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
    """Return a scalar product without BLAS, whose threads cost more here than they save."""
    return np.einsum("i,i", first, second)
