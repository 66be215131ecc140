"""Transient solutions whose cost hardly grows with the stiffness of the chain.

Uniformisation needs a jump for each fast transition. Squaring the matrix of a short time doubles
that time at a fixed cost, and implicit steps with extrapolation serve larger chains.
"""

import math

import numpy as np
from scipy import sparse

from faultflow import limits
from faultflow.numerics.markov.chain import Chain
from faultflow.numerics.markov.uniformisation import Propagator
from faultflow.support import progress
from faultflow.support.arrays import Floats

SQUARING_ERROR = 1e-11
"""The relative error of squaring. Each of some 50 squarings is exact for rates that are off by one
rounding, and a probability that does not underflow magnifies that at most about 1000 times.
"""
_SETTLED = 1e-9
"""Extrapolation ends when one more level changes no value by more than this share."""
_DECAYED = 1e-6
"""A reward that is positive at the start needs no digits of its own once it is below this."""
_NEGLIGIBLE = 1e-250


def by_squaring(
    chain: Chain, rewards: Floats, times: Floats, cumulative: bool
) -> tuple[Floats, float]:
    """Return the rewards by row and time, and their relative error, by squaring a dense matrix."""
    propagator = Propagator(chain, rewards if cumulative else None, shortest=float(times.min()))
    rows = np.zeros((times.size, propagator.size))
    rows[:, : chain.size] = chain.initial
    rows = propagator.advance(rows, times)
    return rows[:, chain.size :].T if cumulative else rewards @ rows.T, SQUARING_ERROR


def by_extrapolation(
    chain: Chain, rewards: Floats, times: Floats, cumulative: bool
) -> tuple[Floats, float]:
    """Return the rewards of a large chain by row and time, and an estimate of their relative error.

    This is implicit Euler with 8, 16, 32, ... steps, extrapolated to infinitely many (Richardson).
    """
    count, labels = sparse.csgraph.connected_components(chain.rates, connection="strong")
    remedy = "its fastest rate is also too high for the mission time; shorten that or simulate"
    limits.require(
        np.bincount(labels).max(),
        limits.STIFF_CYCLIC_STATES,
        "states in a cyclic Markov chain",
        remedy,
    )
    # In the order of its components the matrix is nearly triangular, and its factors stay sparse.
    order = np.argsort(labels, kind="stable")
    flow = (sparse.diags_array(chain.exits) - chain.rates.T).tocsr()[order][:, order]
    ordering = "NATURAL" if count > chain.size / 50 else "MMD_AT_PLUS_A"
    values = np.empty((len(rewards), times.size))
    error = 0.0
    rewards = rewards[:, order]
    least_sizes = np.where(rewards @ chain.initial[order] > 0, _DECAYED, _NEGLIGIBLE)
    for at in progress.track(range(times.size), "times of the Markov chain"):
        previous: list[Floats] = []
        for steps in 2 ** np.arange(3, 13):
            length = times[at] / steps
            system = (sparse.eye_array(chain.size) + length * flow).tocsc()
            solve = sparse.linalg.splu(system, permc_spec=ordering, diag_pivot_thresh=0).solve
            vector = chain.initial[order]
            earned = np.zeros(len(rewards))
            for _ in range(steps):
                vector = solve(vector)
                vector /= vector.sum()
                earned += length * (rewards @ vector)
            row = [earned if cumulative else rewards @ vector]
            for level, coarser in enumerate(previous, 1):
                row.append(row[-1] + (row[-1] - coarser) / (2**level - 1))
            size = np.maximum(np.abs(row[-1]), least_sizes)
            change = float((np.abs(row[-1] - previous[-1]) / size).max()) if previous else math.inf
            previous = row
            if change < _SETTLED:
                break
        values[:, at] = np.maximum(previous[-1], 0)
        error = max(error, change)
    return values, error
