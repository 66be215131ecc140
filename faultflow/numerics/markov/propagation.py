"""Carry distributions forward in time, each by a duration of its own.

The matrices for 1, 2, 4, ... short steps are made by squaring, and a duration takes those of its
binary digits; the rest is a short series. No entry is ever negative, so none loses its digits.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse, special

from faultflow import limits
from faultflow.numerics.markov.chain import Chain
from faultflow.support.arrays import Floats

_SHORT = 0.25
"""The mean number of uniformised jumps in the shortest step."""
_TERMS = 18


class Propagator:
    """A distribution is a row. With `gauge`, one more entry integrates that reward."""

    def __init__(self, chain: Chain, gauge: Floats | None = None) -> None:
        self.speed = 1.02 * float(chain.exits.max(initial=0)) or 1.0
        self._chain = chain
        self._gauge = gauge
        self._powers: list[Floats] = []
        self._matrices: dict[float, Floats] = {}
        self.size = chain.size + (gauge is not None)

    def error(self, time: Any) -> Any:
        """Relative."""
        return 1e-12 + 1e-15 * np.minimum(self.speed * time, 1e6)

    def matrix(self, duration: float) -> Floats:
        key = float(f"{duration:.12g}")
        if key not in self._matrices:
            limits.require(self.size, limits.DENSE_STATES, "states of a module with schedules")
            self._matrices[key] = self.advance(np.eye(self.size), np.full(self.size, duration))
        return self._matrices[key]

    def advance(self, rows: Floats, durations: Floats) -> Floats:
        if not self._powers:
            self._jump = self._dense_jump()
            self._powers.append(self._series(np.eye(self.size), np.full(self.size, _SHORT)))
        steps, rest = np.divmod(durations * self.speed, _SHORT)
        rows = self._series(rows, rest)
        for level in range(int(steps.max(initial=0)).bit_length()):
            if level == len(self._powers):
                self._powers.append(self._stochastic(self._powers[-1] @ self._powers[-1]))
            is_set = np.floor(steps / 2.0**level) % 2 == 1
            rows = np.where(is_set[:, None], rows @ self._powers[level], rows)
        return rows

    def _dense_jump(self) -> Floats:
        chain = self._chain
        jump = np.eye(self.size)
        jump[: chain.size, : chain.size] += (
            chain.rates.toarray() - np.diag(chain.exits)
        ) / self.speed
        if self._gauge is not None:
            jump[:-1, -1] = self._gauge / self.speed
        return jump

    def _stochastic(self, matrix: Floats) -> Floats:
        """Squaring would double the rounding of each row's sum again and again."""
        states = matrix[: self._chain.size, : self._chain.size]
        states /= states.sum(axis=1, keepdims=True)
        states[states < 1e-290] = 0
        matrix[self._chain.size :, -1] = 1
        return matrix

    def _series(self, rows: Floats, means: Floats) -> Floats:
        term = rows * np.exp(-means)[:, None]
        total = term.copy()
        for count in range(1, _TERMS):
            term = term @ self._jump * (means[:, None] / count)
            total += term
        return total

    def advance_sparse(self, row: Floats, duration: float) -> Floats:
        """One distribution of a large chain, by uniformisation."""
        chain = self._chain
        mean = self.speed * duration
        steps = int(mean + 12 * math.sqrt(mean) + 40)
        limits.require(steps * chain.rates.nnz, limits.MARKOV_WORK, "multiplications in a chain")
        if not mean:
            return row
        jump = (
            chain.rates.T / self.speed + sparse.diags_array(1 - chain.exits / self.speed)
        ).tocsr()
        counts = np.arange(steps)
        weights = np.exp(counts * math.log(mean) - mean - special.gammaln(counts + 1))
        total = np.zeros(row.size)
        for weight in weights / weights.sum():
            total += weight * row
            row = jump @ row
        return total
