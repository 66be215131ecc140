"""Exponential lives with one repair of any law at a time, by the chain embedded at their starts.

During a repair of length R the rest is a Markov chain, and the number of its uniformised steps is
Poisson, mixed over R. That gives where the process is when the repair ends, and how long it stays
in each state until then. A Markov chain with those targets and mean times has the same long run
and the same mean time to failure. Sources: Gaver (1963), and German, Performance Analysis of
Communication Systems (2000).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from faultflow import limits
from faultflow.distributions import Dirac, Law
from faultflow.numerics.markov.chain import Chain, Sparse
from faultflow.numerics.markov.uniformisation import (
    jump_matrix,
    likely_jumps,
    poisson_weights,
    speed_for,
)
from faultflow.support.arrays import EPSILON, Bools, Floats, Ints, slices

_MOST_STEPS = 100_000
_NODES_AT_ONCE = 16
"""Neighbouring nodes have nearly the same likely numbers of jumps, and are weighed together."""
_FEWEST_JUMPS = 1e-9
"""Within a mean duration. It keeps the speed positive where no state has an exit."""

LawQuadrature = Callable[[Law], tuple[Floats, Floats]]
"""Gives quadrature nodes for a law, and their masses."""


class Timer(NamedTuple):
    """A duration that goes on, and does not start again, while the process stays in `running`."""

    law: Law
    running: Bools
    expiry: Sparse
    """The probabilities from each state in which it runs to the states after its end."""


class EmbeddedChain(NamedTuple):
    """A Markov chain with the same long run and mean times as a process with timers."""

    chain: Chain
    occupancy: Floats
    """For a stay that starts in each state, the share of its time in each."""
    error: float
    """The relative error of each entry from rounding, and from mass that the rule has missed.

    That of the rule's shape is not included: the caller finds it by comparing two rules.
    """


class _Stay(NamedTuple):
    """What happens during one duration. Each matrix has a row for each state that it starts in."""

    ends: Floats
    """The probability that it ends in each state."""
    times: Floats
    """The mean time in each state until then."""
    error: float


def embedded(chain: Chain, timers: Sequence[Timer], rule: LawQuadrature) -> EmbeddedChain:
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
    return EmbeddedChain(Chain.of_matrix(rates, chain.initial), occupancy, error)


def _subordinated(chain: Chain, inside: Ints, law: Law, rule: LawQuadrature) -> _Stay:
    """Follow the chain within the states of one timer, for one duration."""
    exits = chain.exits[inside]
    within = chain.rates[inside][:, inside]
    speed = speed_for(exits, least=_FEWEST_JUMPS / law.mean)
    jump = jump_matrix(within, exits, speed)
    distances = sparse.csgraph.shortest_path(within, unweighted=True)
    depth = int(distances[np.isfinite(distances)].max())
    exactly = _mixed_poisson(law, speed, rule, depth)
    work = exactly.size * inside.size * (within.nnz + 2 * inside.size)
    limits.require(work, limits.MARKOV_WORK, "multiplications in a chain")
    more = np.append(np.cumsum(exactly[::-1])[-2::-1], 0)
    ends = np.zeros((inside.size, inside.size))
    times = np.zeros(ends.shape)
    power = np.eye(inside.size)
    for weight, tail in zip(exactly, more):
        ends += weight * power
        times += tail / speed * power
        power = power @ jump
    mean_steps = float(more.sum())
    missed = abs(mean_steps / speed / law.mean - 1)
    rounding = (mean_steps + depth + len(likely_jumps(0))) * EPSILON
    return _Stay(ends, times, missed + rounding)


def _mixed_poisson(law: Law, speed: float, rule: LawQuadrature, depth: int) -> Floats:
    """Return the probability of each number of steps within one duration.

    `depth` steps lead to the farthest state, which keeps its digits however unlikely it is.
    """
    times, masses = (np.array([law.value]), np.ones(1)) if isinstance(law, Dirac) else rule(law)
    means = speed * times
    most = likely_jumps(means.max()).stop
    limits.require(most, _MOST_STEPS, "steps of the other faults within one repair")
    total = np.zeros(most + depth)
    for batch in slices(means.size, _NODES_AT_ONCE):
        own = means[batch]
        steps = np.arange(likely_jumps(own.min()).start, likely_jumps(own.max()).stop + depth)
        total[steps] += poisson_weights(steps, own) @ masses[batch]
    return total / total.sum()
