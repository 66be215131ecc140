"""Exponential lives with one repair of any law at a time, by the chain embedded at their starts.

During a repair of length R the rest is a Markov chain, and the number of its uniformised steps is
Poisson, mixed over R. That gives where the process is when the repair ends, and how long it stays
in each state until then. A Markov chain with those targets and mean times has the same long run
and the same mean time to failure. Sources: Gaver (1963), and German, Performance Analysis of
Communication Systems (2000).
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from faultflow import limits
from faultflow.distributions import Dirac, Law
from faultflow.numerics.markov.chain import Chain
from faultflow.support.arrays import Bools, Floats

_MOST_STEPS = 100_000
_WINDOW = 12


class Timer(NamedTuple):
    law: Law
    running: Bools
    expiry: Any
    """A sparse matrix from each state in which it runs to those after it."""


class Embedded(NamedTuple):
    chain: Chain
    occupancy: Floats
    """For a stay that starts in each state, the share of its time in each."""
    error: float
    """Relative, of each entry."""


def embedded(chain: Chain, timers: Sequence[Timer], rules: Any) -> Embedded:
    """No two timers may run in one state. `rules(law)` gives quadrature nodes with their masses."""
    limits.require(chain.size, limits.DENSE_STATES, "states of a module with a general repair")
    rates = chain.rates.toarray()
    occupancy = np.eye(chain.size)
    for timer in timers:
        inside = np.flatnonzero(timer.running)
        if not inside.size:
            continue
        ends, stays = _subordinated(chain, inside, timer.law, rules)
        leaving = chain.rates[inside].toarray() * ~timer.running
        mean = stays.sum(axis=1, keepdims=True)
        rates[inside] = (ends @ timer.expiry[inside] + stays @ leaving) / mean
        occupancy[np.ix_(inside, inside)] = stays / mean
    source, target = np.nonzero(rates)
    return Embedded(
        Chain.of(source, target, rates[source, target], chain.initial), occupancy, 1e-10
    )


def _subordinated(chain: Chain, inside: Any, law: Law, rules: Any) -> tuple[Floats, Floats]:
    """From each state of a timer: the probability that it ends in each, and the mean time there."""
    exits = chain.exits[inside]
    speed = max(1.02 * float(exits.max()), 1e-9 / law.mean)
    jump = chain.rates[inside][:, inside] / speed + sparse.diags_array(1 - exits / speed)
    exactly = _mixed_poisson(law, speed, rules)
    work = exactly.size * inside.size * (jump.nnz + inside.size)
    limits.require(work, limits.MARKOV_WORK, "multiplications in a chain")
    more = np.append(np.cumsum(exactly[::-1])[-2::-1], 0)
    ends = np.zeros((inside.size, inside.size))
    stays = np.zeros(ends.shape)
    power = np.eye(inside.size)
    jump = jump.toarray() if inside.size <= 100 else jump
    for weight, tail in zip(exactly, more):
        ends += weight * power
        stays += tail / speed * power
        power = power @ jump
    return ends, stays


def _mixed_poisson(law: Law, speed: float, rules: Any) -> Floats:
    """The probability of each number of steps within one duration."""
    times, masses = (np.array([law.value]), np.ones(1)) if isinstance(law, Dirac) else rules(law)
    means = speed * times
    count = int(means.max() + _WINDOW * math.sqrt(means.max()) + 40)
    limits.require(count, _MOST_STEPS, "steps of the other faults within one repair")
    total = np.zeros(count)
    factorials = special.gammaln(np.arange(count) + 1)
    for mean, mass in zip(means.tolist(), masses.tolist()):
        spread = _WINDOW * math.sqrt(mean) + 40
        steps = np.arange(max(int(mean - spread), 0), min(int(mean + spread), count))
        weights = np.exp(steps * math.log(mean) - mean - factorials[steps])
        total[steps] += mass * weights / weights.sum()
    return total / total.sum()
