"""Uniformisation: a Markov chain as jumps at the events of one Poisson process.

With a speed L at least the rate out of any state, the distribution at t is the sum over n of
Poisson(n; L t) times that after n jumps by the matrix I + Q / L. No term is negative, so tiny
probabilities keep their digits. Source: Jensen (1953).

For long times the matrices of 1, 2, 4, ... short steps are made by squaring, and a duration takes
those of its binary digits. Source: Moler and Van Loan, Nineteen dubious ways to compute the
exponential of a matrix.
"""

import math
from functools import cached_property

import numpy as np
from scipy import sparse, special

from faultflow import limits
from faultflow.numerics.markov.chain import Chain, Sparse
from faultflow.support import progress
from faultflow.support.arrays import A_FEW_ROUNDINGS, Floats, Ints, log

_SPEED_MARGIN = 1.02
"""Keeps each probability of staying in a state away from 0, where it would lose its digits."""
_FEW_STATES = 100
"""Up to this size, a product with a dense matrix is faster than one with a sparse matrix."""
_SHORT = 0.25
"""The mean number of jumps in a short step."""
_MANY_STEPS = 4096
_FEW_TERMS = 16
"""Over so many short steps, a path that does not underflow makes fewer jumps than this in each."""
_SPENT = 1e-14
"""A series ends when its latest term is below this share of the sum, in every state."""
UNDERFLOW = 1e-290
"""Smaller probabilities are set to 0, since arithmetic on subnormal numbers is very slow."""


NEGLIGIBLE_TAIL = 1e-30
"""The Poisson mass that is left out where no sum shows how much of it matters."""
_SAME_DURATION = 1e-12
_MOST_ROUNDED_JUMPS = 1e6


def likely_jumps(mean: float, left_out: float = NEGLIGIBLE_TAIL) -> range:
    """Return the counts outside which a Poisson law has at most `left_out` on each side.

    This is Bernstein's inequality: a distance x has at most exp(-x^2 / (2 mean + 2 x / 3)).
    """
    exponent = -math.log(left_out)
    distance = exponent / 3 + math.sqrt(exponent**2 / 9 + 2 * exponent * mean)
    return range(max(int(mean - distance), 0), int(mean + distance) + 1)


def speed_for(exits: Floats, least: float = 0.0) -> float:
    """Return a positive rate of jumps that is above the rate out of every state."""
    return max(_SPEED_MARGIN * float(exits.max(initial=0)), least) or 1.0


def jump_matrix(rates: Sparse, exits: Floats, speed: float) -> Sparse | Floats:
    """Return the probabilities of one jump, I + Q / speed, in the form that multiplies fastest."""
    if exits.size <= _FEW_STATES:
        return rates.toarray() / speed + np.diag(1 - exits / speed)
    return (rates / speed + sparse.diags_array(1 - exits / speed)).tocsr()


def poisson_weights(counts: Ints, means: Floats) -> Floats:
    """Return the probability of each count (a row) for each mean (a column).

    Each column is scaled to add up to 1, which removes the rounding that its entries share.
    """
    log_means = np.maximum(log(means), -1e200)  # Finite, so that a count of 0 cancels it.
    weights = np.exp(counts[:, None] * log_means - means - special.gammaln(counts + 1)[:, None])
    return weights / weights.sum(axis=0)


class Propagator:
    """Carries distributions forward in time, each by a duration of its own.

    A distribution is a row. For each row of `gauges` it has one more entry, which integrates that
    reward. With `shortest`, the propagator serves one call with no shorter duration: it then needs
    a shorter series, and keeps only one dense matrix at a time.
    """

    def __init__(self, chain: Chain, gauges: Floats | None = None, shortest: float = 0.0) -> None:
        self.speed = speed_for(chain.exits, _MANY_STEPS * _SHORT / shortest if shortest else 0)
        self.size = chain.size + (0 if gauges is None else len(gauges))
        self._chain = chain
        self._gauges = gauges
        self._keeps_powers = not shortest
        self._terms = _FEW_TERMS if shortest else likely_jumps(_SHORT, UNDERFLOW).stop
        self._powers: dict[int, Floats] = {}
        self._matrices: dict[float, Floats] = {}

    def error(self, time: Floats | float) -> Floats:
        """Return the relative error after a time.

        The first term is from matching durations to 12 digits. The second is a few roundings for
        each jump, until squaring, whose rows are scaled back to 1, stops them from adding up.
        """
        return _SAME_DURATION + A_FEW_ROUNDINGS * np.minimum(self.speed * time, _MOST_ROUNDED_JUMPS)

    def matrix(self, duration: float) -> Floats:
        """Return the transition matrix. Durations that agree in 12 digits share one."""
        key = float(f"{duration:.12g}")
        if key not in self._matrices:
            limits.require(self.size, limits.DENSE_STATES, "states of a module with schedules")
            self._matrices[key] = self.advance(np.eye(self.size), np.full(self.size, duration))
        return self._matrices[key]

    def advance(self, rows: Floats, durations: Floats) -> Floats:
        """Return each row after its duration, by a short series and the powers of a short step."""
        steps, rest = np.divmod(durations * self.speed, _SHORT)
        for level in range(max(int(steps.max(initial=0)).bit_length(), 1)):
            is_set = np.floor(steps / 2.0**level) % 2 == 1
            rows = np.where(is_set[:, None], rows @ self._power(level), rows)
        return self._series(rows, rest)

    def advance_sparse(self, row: Floats, duration: float) -> Floats:
        """Return one distribution of a large chain after a duration, jump by jump."""
        mean = self.speed * duration
        ample = likely_jumps(mean).stop
        work = ample * self._chain.rates.nnz
        limits.require(work, limits.MARKOV_WORK, "multiplications in a chain")
        backward = self._jump.T
        total = np.zeros(row.size)
        counts = np.arange(likely_jumps(mean, UNDERFLOW).stop)
        for count, (weight,) in zip(counts, poisson_weights(counts, np.array([mean]))):
            total += weight * row
            if count >= ample and _is_spent(weight * row, total):
                break
            row = backward @ row
        return total

    @cached_property
    def _jump(self) -> Sparse | Floats:
        rates = self._chain.rates
        if self._gauges is not None:
            # A gauge is a state that is fed with the reward, takes nothing away and is never left.
            rates = sparse.hstack([rates, sparse.csr_array(self._gauges.T)], format="csr")
            rates.resize(self.size, self.size)
        exits = np.append(self._chain.exits, np.zeros(self.size - self._chain.size))
        return jump_matrix(rates, exits, self.speed)

    def _power(self, level: int) -> Floats:
        """Return the matrix of 2^level short steps. The level before must have been asked for."""
        if level in self._powers:
            return self._powers[level]
        progress.report("squarings of the Markov chain", level)
        if level:
            half = self._powers[level - 1] if self._keeps_powers else self._powers.pop(level - 1)
            power = half @ half
        else:
            power = self._series(np.eye(self.size), np.full(self.size, _SHORT), self._keeps_powers)
        # Without this scaling, each squaring would double the rounding of each row's sum.
        count = self._chain.size
        states = power[:count, :count]
        states /= states.sum(axis=1, keepdims=True)
        states[states < UNDERFLOW] = 0
        np.fill_diagonal(power[count:, count:], 1)
        self._powers[level] = power
        return power

    def _series(self, rows: Floats, means: Floats, sets_terms: bool = False) -> Floats:
        """Return the rows after at most a short step, in which there are `means` jumps on average.

        A state that is many jumps away needs as many more terms. Those that serve every state
        over a whole step serve any row over any part of one, so that first call sets their number.
        """
        term = rows * np.exp(-means)[:, None]
        total = term.copy()
        for count in range(1, self._terms):
            term = term @ self._jump * (means[:, None] / count)
            total += term
            if sets_terms and _is_spent(term, total):
                self._terms = count
                break
        return total


def _is_spent(term: Floats, total: Floats) -> bool:
    """True if a term of a series changes no state's sum, and so no later term does."""
    return bool((term <= _SPENT * total + UNDERFLOW).all())
