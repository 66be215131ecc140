"""Expected rewards over time, each to a relative tolerance however small it is.

Early times are solved by uniformisation, and those that would take too many jumps by a method for
stiff chains.
"""

import math

import numpy as np
from scipy import special

from faultflow import limits
from faultflow.numerics.markov.chain import Chain
from faultflow.numerics.markov.stiff import SQUARING_ERROR, by_extrapolation, by_squaring
from faultflow.numerics.markov.uniformisation import (
    UNDERFLOW,
    jump_matrix,
    likely_jumps,
    poisson_weights,
    speed_for,
)
from faultflow.support import progress
from faultflow.support.arrays import Floats, slices

_NEGLIGIBLE = 1e-280
_TAIL = 1e-13
"""The share of each value that the end of the Poisson series may hold."""
_JUMP_ERROR = 4e-15
"""What rounding in one jump and in its Poisson weight can add to the relative error."""
_DENSE_STATES = 3000
"""The largest chain that is squared as a dense matrix."""
_WEIGHT_COST = 40
"""What one Poisson weight costs, in units of one stored rate."""
_STEP_OVERHEAD = 8000
"""What one step costs in Python, in units of one stored rate."""


class Transient:
    """The expected rewards of one chain at any times. Work is kept between calls.

    Rewards are not negative. Each is a row, with one column for each state.
    """

    def __init__(self, chain: Chain, rewards: Floats) -> None:
        self._chain = chain
        self._rewards = np.atleast_2d(rewards).astype(float)
        self._speed = speed_for(chain.exits)
        self._step = jump_matrix(chain.rates.T, chain.exits, self._speed)
        self._gains = [self._rewards @ chain.initial]
        self._vector = chain.initial
        self.error = SQUARING_ERROR
        """The relative error of all values returned so far, and the least of any to come."""

    def at(self, times: Floats, cumulative: bool = False) -> Floats:
        """Return a row for each reward: its expectation at each time, or the integral from 0."""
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
        latest_first = np.argsort(times)[::-1]
        values = np.empty((len(self._rewards), times.size))
        for own in slices(times.size, int(2e6 / (self._speed * times.max() + 100))):
            batch = latest_first[own]
            values[:, batch] = self._poisson_sum(self._speed * times[batch], cumulative)
        self.error = max(self.error, _JUMP_ERROR * self._speed * float(times.max()))
        return values / self._speed if cumulative else values

    def _poisson_sum(self, means: Floats, cumulative: bool) -> Floats:
        """Return the rewards after Poisson numbers of jumps with these means.

        Terms are added until the rest of the series, at the largest reward, is negligible beside
        each sum.
        """
        peak = self._rewards.max(axis=1, initial=0)[:, None] * (means if cumulative else 1)
        steps = likely_jumps(means.max(), _TAIL).stop
        while True:
            counts = np.arange(steps + 1)
            weights = (
                special.pdtrc(counts[:, None], means)
                if cumulative
                else poisson_weights(counts, means)
            )
            values = self._gains_up_to(steps).T @ weights
            if np.all(special.pdtrc(steps, means) * peak <= _TAIL * values + _NEGLIGIBLE):
                return values
            steps += int(4 * math.sqrt(means.max())) + 8 + steps // 8

    def _gains_up_to(self, steps: int) -> Floats:
        """Return the expected rewards after 0, 1, ... jumps, one row for each number."""
        for done in range(len(self._gains), steps + 1):
            if done % 64 == 0:
                progress.report("steps of the Markov chain", done, steps)
                self._vector[self._vector < UNDERFLOW] = 0
            self._vector = self._step @ self._vector
            self._gains.append(self._rewards @ self._vector)
        return np.array(self._gains[: steps + 1])
