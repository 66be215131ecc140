"""Expected rewards over time, each to a relative tolerance however small it is.

Uniformisation: with a rate L at least that of any state, the distribution at t is the sum over n of
Poisson(n; L t) times that after n steps of the matrix I + Q / L. All terms are non-negative.
Source: Jensen (1953).
"""

import math

import numpy as np
from scipy import sparse, special

from faultflow import limits
from faultflow.numerics.markov.chain import Chain
from faultflow.numerics.markov.stiff import by_extrapolation, by_squaring
from faultflow.support import progress
from faultflow.support.arrays import Floats, log

_NEGLIGIBLE = 1e-280
_TAIL = 1e-13
_DENSE_STATES = 3000
_WEIGHT_COST = 40
_STEP_OVERHEAD = 8000
"""What one step costs in Python, in units of one stored rate."""


class Transient:
    """Rewards are non-negative, one row for each, with one column for each state.

    Work is kept between calls.
    """

    def __init__(self, chain: Chain, rewards: Floats) -> None:
        self._chain = chain
        self._rewards = np.atleast_2d(rewards).astype(float)
        # The margin keeps each probability of staying away from 0, where it would lose its digits.
        self._speed = 1.02 * float(chain.exits.max(initial=0)) or 1.0
        self._step = (
            chain.rates.T / self._speed + sparse.diags_array(1 - chain.exits / self._speed)
        ).tocsr()
        if chain.size <= 100:
            self._step = self._step.toarray()
        self._gains = [self._rewards @ chain.initial]
        self._vector = chain.initial
        self.error = 1e-11
        """A bound on the relative error of all values returned so far."""

    def at(self, times: Floats, cumulative: bool = False) -> Floats:
        """One row for each reward: its expectation at each time, or the integral of that from 0."""
        chain = self._chain
        values = np.empty((len(self._rewards), times.size))
        step_cost = chain.rates.nnz + chain.size * (1 + len(self._rewards)) + _STEP_OVERHEAD
        dense = chain.size <= _DENSE_STATES
        rival_cost = (
            chain.size**2 * (3 * chain.size + 4 * times.size) + 2e7
            if dense
            else 3e4 * step_cost * times.size
        )
        # Where squaring is cheap, it also beats a Poisson weight for each step and each time.
        weighing = _WEIGHT_COST * times.size * dense
        done = 0 if weighing > step_cost else len(self._gains)
        affordable = max(min(rival_cost, limits.MARKOV_WORK) / (step_cost + weighing), done)
        late = times * self._speed > affordable
        if late.any():
            method = by_squaring if dense else by_extrapolation
            values[:, late], error = method(chain, self._rewards, times[late], cumulative)
            self.error = max(self.error, error)
        if not late.all():
            values[:, ~late] = self._by_uniformisation(times[~late], cumulative)
        return values

    def _by_uniformisation(self, times: Floats, cumulative: bool) -> Floats:
        order = np.argsort(times)
        values = np.empty((len(self._rewards), times.size))
        size = max(int(2e6 / (self._speed * times.max() + 100)), 1)
        for batch in np.split(order[::-1], range(size, times.size, size)):
            values[:, batch] = self._poisson_sum(self._speed * times[batch], cumulative)
        self.error = max(self.error, 4e-15 * self._speed * float(times.max()))
        return values / self._speed if cumulative else values

    def _poisson_sum(self, means: Floats, cumulative: bool) -> Floats:
        """Adds terms until the rest of the series, at the largest reward, is negligible beside each
        sum.
        """
        peak = self._rewards.max(axis=1, initial=0)[:, None] * (means if cumulative else 1)
        steps = int(means.max() + 8 * math.sqrt(means.max()) + 12)
        while True:
            counts = np.arange(steps + 1)[:, None]
            if cumulative:
                weights = special.pdtrc(counts, means)
            else:
                logs = (
                    counts * np.maximum(log(means), -1e300 / steps)
                    - means
                    - special.gammaln(counts + 1)
                )
                weights = np.exp(logs)
                weights /= weights.sum(axis=0)
            values = self._gains_up_to(steps).T @ weights
            if np.all(special.pdtrc(steps, means) * peak <= _TAIL * values + _NEGLIGIBLE):
                return values
            steps += int(4 * math.sqrt(means.max())) + 8 + steps // 8

    def _gains_up_to(self, steps: int) -> Floats:
        for done in range(len(self._gains), steps + 1):
            if done % 64 == 0:
                progress.report("steps of the Markov chain", done, steps)
                self._vector[self._vector < 1e-300] = 0  # Subnormal numbers are very slow.
            self._vector = self._step @ self._vector
            self._gains.append(self._rewards @ self._vector)
        return np.array(self._gains[: steps + 1])
