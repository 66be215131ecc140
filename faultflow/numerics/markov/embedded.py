"""Exponential lives with one repair of any law at a time, by the chain embedded at their starts.

During a repair of length R the rest is a Markov chain, and the number of its uniformised steps is
Poisson, mixed over R. That gives where the process is when the repair ends, and how long it stays
in each state until then. A Markov chain with those targets and mean times has the same long run
and the same mean time to failure. Sources: Gaver (1963), and German, Performance Analysis of
Communication Systems (2000).
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from faultflow import limits
from faultflow.distributions import Dirac, Law
from faultflow.numerics.markov.chain import Chain
from faultflow.support.arrays import Bools, Floats, Ints

_MOST_STEPS = 100_000
_WINDOW = 12
_SPARE_STEPS = 40
"""The Poisson law is followed for `_WINDOW` deviations and so many steps beyond its mean."""

Rule = Callable[[Law], tuple[Floats, Floats]]
"""Gives quadrature nodes for a law, and their masses."""


class Timer(NamedTuple):
    """A duration that goes on, and does not start again, while the process stays in `running`."""

    law: Law
    running: Bools
    expiry: Any
    """A sparse matrix from each state in which it runs to those after it."""


class Embedded(NamedTuple):
    chain: Chain
    occupancy: Floats
    """For a stay that starts in each state, the share of its time in each."""
    error: float
    """The relative error of each entry from rounding, and from mass that the rule has missed."""


class _Stay(NamedTuple):
    """What happens during one duration. Each matrix has a row for each state that it starts in."""

    ends: Floats
    """The probability that it ends in each state."""
    times: Floats
    """The mean time in each state until then."""
    error: float


def embedded(chain: Chain, timers: Sequence[Timer], rule: Rule) -> Embedded:
    """Return the Markov chain with the same long run. No two timers may run in one state."""
    limits.require(chain.size, limits.DENSE_STATES, "states of a module with a general repair")
    rates = chain.rates.toarray()
    occupancy = np.eye(chain.size)
    error = 0.0
    for timer in timers:
        inside = np.flatnonzero(timer.running)
        if not inside.size:
            continue
        stay = _subordinated(chain, inside, timer.law, rule)
        leaving = chain.rates[inside].toarray() * ~timer.running
        mean = stay.times.sum(axis=1, keepdims=True)
        rates[inside] = (stay.ends @ timer.expiry[inside] + stay.times @ leaving) / mean
        occupancy[np.ix_(inside, inside)] = stay.times / mean
        error = max(error, stay.error)
    source, target = np.nonzero(rates)
    equivalent = Chain.of(source, target, rates[source, target], chain.initial)
    return Embedded(equivalent, occupancy, error)


def _subordinated(chain: Chain, inside: Ints, law: Law, rule: Rule) -> _Stay:
    """Follow the chain within the states of one timer, for one duration."""
    from scipy.sparse.csgraph import shortest_path

    exits = chain.exits[inside]
    within = chain.rates[inside][:, inside]
    speed = max(1.02 * float(exits.max()), 1e-9 / law.mean)
    jump = within / speed + sparse.diags_array(1 - exits / speed)
    distances = shortest_path(within, unweighted=True)
    depth = int(distances[np.isfinite(distances)].max())
    exactly = _mixed_poisson(law, speed, rule, depth)
    work = exactly.size * inside.size * (jump.nnz + inside.size)
    limits.require(work, limits.MARKOV_WORK, "multiplications in a chain")
    more = np.append(np.cumsum(exactly[::-1])[-2::-1], 0)
    ends = np.zeros((inside.size, inside.size))
    times = np.zeros(ends.shape)
    power = np.eye(inside.size)
    jump = jump.toarray() if inside.size <= 100 else jump
    for weight, tail in zip(exactly, more):
        ends += weight * power
        times += tail / speed * power
        power = power @ jump
    mean_steps = float(more.sum())
    missed = abs(mean_steps / speed / law.mean - 1)
    rounding = (mean_steps + depth + _SPARE_STEPS) * float(np.finfo(float).eps)
    return _Stay(ends, times, missed + rounding)


def _mixed_poisson(law: Law, speed: float, rule: Rule, depth: int) -> Floats:
    """Return the probability of each number of steps within one duration.

    `depth` steps lead to the farthest state, which keeps its digits however unlikely it is.
    """
    times, masses = (np.array([law.value]), np.ones(1)) if isinstance(law, Dirac) else rule(law)
    means = speed * times
    most = int(means.max() + _WINDOW * math.sqrt(means.max()) + _SPARE_STEPS)
    limits.require(most, _MOST_STEPS, "steps of the other faults within one repair")
    total = np.zeros(most + depth)
    factorials = special.gammaln(np.arange(total.size) + 1)
    for mean, mass in zip(means.tolist(), masses.tolist()):
        spread = _WINDOW * math.sqrt(mean) + _SPARE_STEPS
        steps = np.arange(max(int(mean - spread), 0), min(int(mean + spread), most) + depth)
        weights = np.exp(steps * math.log(mean) - mean - factorials[steps])
        total[steps] += mass * weights / weights.sum()
    return total / total.sum()
