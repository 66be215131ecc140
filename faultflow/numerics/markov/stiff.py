"""Transient solutions whose cost hardly grows with the ratio of the mission to the fastest
transition.

Uniformisation needs a step for each fast transition. Squaring the matrix of a short time doubles
that time at a fixed cost, and implicit steps with extrapolation serve larger chains. Source: Moler
and Van Loan, Nineteen dubious ways to compute the exponential of a matrix.
"""

import math

import numpy as np
from scipy import sparse

from faultflow import limits
from faultflow.numerics.markov.chain import Chain
from faultflow.support import progress
from faultflow.support.arrays import Floats

_SERIES_TERMS = 14


def by_squaring(
    chain: Chain, rewards: Floats, times: Floats, cumulative: bool
) -> tuple[Floats, float]:
    """Square the dense matrix of a short step, and apply the powers that each time's binary digits
    name.
    """
    # Steps so short that a path of many transitions is spread over many of them, and the series
    # loses none.
    step = 2.0 ** math.floor(
        math.log2(min(1 / (16 * chain.exits.max(initial=1e-100)), times.min() / 2**12))
    )
    speed = 1 / (8 * step)
    jump = (chain.rates / speed + sparse.diags_array(1 - chain.exits / speed)).tocsr()

    def advanced(vectors: Floats, durations: Floats) -> tuple[Floats, Floats]:
        """The distributions after less than a step, and the rewards earned meanwhile."""
        from scipy.special import pdtrc

        means = speed * durations[:, None]
        total = 0 * vectors
        earned = 0 * vectors
        for count in range(_SERIES_TERMS):
            total += np.exp(-means) * means**count / math.factorial(count) * vectors
            earned += pdtrc(count, means) / speed * vectors
            vectors = vectors @ jump
        return total, earned @ rewards.T

    power, power_earns = advanced(np.eye(chain.size), np.full(chain.size, step))
    vectors, earned = advanced(np.tile(chain.initial, (times.size, 1)), np.fmod(times, step))
    counts = np.floor(times / step)
    for _ in progress.track(
        range(int(math.log2(counts.max())) + 1), "squarings of the Markov chain"
    ):
        odd = np.fmod(counts, 2) == 1
        earned[odd] += vectors[odd] @ power_earns
        vectors[odd] = vectors[odd] @ power
        counts = np.floor(counts / 2)
        power_earns += power @ power_earns
        power = power @ power
        power[power < 1e-290] = 0
        # Without this, the rounding of the row sums would double with each squaring.
        power /= power.sum(axis=1, keepdims=True)
    return (earned if cumulative else vectors @ rewards.T).T, 1e-11


def by_extrapolation(
    chain: Chain, rewards: Floats, times: Floats, cumulative: bool
) -> tuple[Floats, float]:
    """Implicit Euler with 8, 16, 32, ... steps, extrapolated to infinitely many.

    For large, stiff chains.
    """
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import splu

    count, labels = connected_components(chain.rates, connection="strong")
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
    for at in progress.track(range(times.size), "times of the Markov chain"):
        previous: list[Floats] = []
        for steps in 2 ** np.arange(3, 13):
            length = times[at] / steps
            system = (sparse.eye_array(chain.size) + length * flow).tocsc()
            solve = splu(system, permc_spec=ordering, diag_pivot_thresh=0).solve
            vector = chain.initial[order]
            earned = np.zeros(len(rewards))
            for _ in range(steps):
                vector = solve(vector)
                vector /= vector.sum()
                earned += length * (rewards @ vector)
            row = [earned if cumulative else rewards @ vector]
            for level, coarser in enumerate(previous, 1):
                row.append(row[-1] + (row[-1] - coarser) / (2**level - 1))
            # A value that has decayed to nothing needs no digits of its own.
            size = np.maximum(
                np.abs(row[-1]), np.where(rewards @ chain.initial[order] > 0, 1e-6, 1e-250)
            )
            change = float((np.abs(row[-1] - previous[-1]) / size).max()) if previous else math.inf
            previous = row
            if change < 1e-9:
                break
        values[:, at] = np.maximum(previous[-1], 0)
        error = max(error, change)
    return values, error
