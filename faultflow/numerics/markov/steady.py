"""Long-run distributions and mean times, by state elimination as in Grassmann, Taksar and Heyman.

Removing a state redirects its inflow to its successors. The rate out of a state is always taken as
a sum of rates and never as a difference, so no digit cancels (Operations Research 33, 1985).
"""

import math

import numpy as np
from scipy import sparse

from faultflow import limits
from faultflow.errors import LimitError
from faultflow.numerics.markov import iteration
from faultflow.numerics.markov.chain import Chain, Sparse
from faultflow.support import progress
from faultflow.support.arrays import EPSILON, TINY, Bools, Floats

_DENSE_STATES = 4000
_SMALL = 200
_BLOCK = 64
_MOST_FILL = 20_000_000
_NEGLIGIBLE = 1e-250
"""A smaller flow or share may have lost digits by underflow."""
_LEAK = 1e-14
_SETTLED = 1e-13
"""Sweeps end when no share changes by more, and those from two unlike starts agree as well."""
_LEAST_START = 1e-6


def long_run(chain: Chain, tolerance: float = 0) -> Floats:
    """Return the share of time in each state in the long run. The chain need not be irreducible.

    With a relative tolerance, a large chain may be solved by iteration.
    """

    count, label = sparse.csgraph.connected_components(chain.rates, connection="strong")
    leaky = np.zeros(count, bool)
    leaky[label[chain.sources][label[chain.sources] != label[chain.rates.indices]]] = True
    reached = chain.reachable()
    passing = leaky[label]
    ends = np.unique(label[reached & ~passing])
    if ends.size == 1:
        shares = np.ones(count)
    else:
        entered = chain.initial + sojourn_times(chain, passing & reached) @ chain.rates
        shares = np.bincount(label, entered, minlength=count)
    distribution = np.where(reached & ~passing, shares[label], 0)
    for end in ends[np.bincount(label)[ends] > 1]:
        members = np.flatnonzero(label == end)
        rates = chain.rates if members.size == chain.size else chain.rates[members][:, members]
        may_iterate = tolerance and members.size > iteration.WORTHWHILE_STATES
        found = iteration.iterated_stationary(rates, tolerance) if may_iterate else None
        distribution[members] *= stationary(rates) if found is None else found
    return distribution


def long_run_error(chain: Chain, shares: Floats) -> float:
    """Return the relative error of each share, from the imbalance of the flows at each state."""
    return _error_of_balance(chain, shares, np.zeros(chain.size), (shares > 0) & (chain.exits > 0))


def _error_of_balance(chain: Chain, times: Floats, entries: Floats, inside: Bools) -> float:
    """Return the relative error of the times in some states, given the entries into them.

    The times are exact for rates that are off by the imbalance of the flows, and each depends on at
    most one rate a state.
    """
    inside = inside & (times * chain.exits > _NEGLIGIBLE)
    inflow = (entries + times @ chain.rates)[inside]
    imbalance = np.abs(inflow / (times * chain.exits)[inside] - 1).max(initial=0)
    return float(2 * (inside.sum() + 1) * (imbalance + EPSILON))


def mean_time_to(chain: Chain, goal: Bools) -> float:
    """Return the mean time until a goal state is entered: infinite unless that is certain."""
    return mean_time_with_error(chain, goal)[0]


def mean_time_with_error(chain: Chain, goal: Bools, tolerance: float = 0) -> tuple[float, float]:
    """Return the mean time until a goal state is entered, and its relative error.

    With a relative tolerance, a large chain may be solved by iteration.
    """
    stopped = chain.stopped_at(goal)
    reached = stopped.reachable()
    if not stopped.can_reach(goal)[reached].all():
        return math.inf, 0.0
    may_iterate = tolerance and (reached & ~goal).sum() > iteration.WORTHWHILE_STATES
    if may_iterate and (found := iteration.iterated_mean_time(stopped, reached & ~goal, tolerance)):
        return found
    times = sojourn_times(stopped, reached & ~goal)
    return float(times.sum()), _error_of_balance(stopped, times, stopped.initial, reached & ~goal)


def times_to(chain: Chain, goal: Bools) -> Floats:
    """Return roughly the mean time from each state to a goal, or 0 where none can be reached."""

    times = np.zeros(chain.size)
    free = np.flatnonzero(chain.can_reach(goal) & ~goal)
    if free.size:
        # A tiny leak keeps the matrix regular where rounding would hide a rare goal.
        flow = (sparse.diags_array(chain.exits * (1 + _LEAK)) - chain.rates).tocsr()[free][:, free]
        times[free] = sparse.linalg.splu(flow.tocsc()).solve(np.ones(free.size))
    return times


def likeliest_of_each_end(chain: Chain, shares: Floats) -> Bools:
    """Return one state from each set that the chain can end in: that with the largest share."""

    label = sparse.csgraph.connected_components(chain.rates, connection="strong")[1]
    order = np.argsort(-shares)
    firsts = order[np.unique(label[order], return_index=True)[1]]
    return np.isin(np.arange(chain.size), firsts) & (shares > 0)


def sojourn_times(chain: Chain, inside: Bools) -> Floats:
    """Return the expected time in each state of a set.

    The set must be reachable, be surely left, and never be entered again.
    """

    times = np.zeros(chain.size)
    members = np.flatnonzero(inside)
    if not members.size:
        return times
    rates = chain.rates[members][:, members]
    count, label = sparse.csgraph.connected_components(rates, connection="strong")
    if count == members.size:
        order = members[np.argsort(label)]
        flow = (sparse.diags_array(chain.exits[order]) - chain.rates[order][:, order].T).tocsr()
        if not sparse.tril(flow, -1).nnz:
            times[order] = sparse.linalg.spsolve_triangular(flow, chain.initial[order], lower=False)
            return times
    # A new first state restarts the chain after one unit of time, which makes it irreducible.
    leaving = (chain.rates @ (~inside).astype(float))[members]
    looped = sparse.block_array(
        [[None, chain.initial[None, members]], [leaving[:, None], rates]], format="csr"
    )
    shares = stationary(looped)
    times[members] = shares[1:] / shares[0]
    return times


def stationary(rates: Sparse) -> Floats:
    """Return the stationary distribution of an irreducible chain."""
    original = rates
    removed = []
    chance = np.random.default_rng(0)
    while rates.shape[0] > _SMALL and rates.nnz < min(_MOST_FILL, 0.05 * rates.shape[0] ** 2):
        progress.report("states left to eliminate", rates.shape[0])
        gone = _cheap_independent_states(rates, chance)
        exits = rates[gone].sum(axis=1)
        kept_rows = rates[~gone]
        into = kept_rows[:, gone]
        rates = (
            kept_rows[:, ~gone] + into @ (sparse.diags_array(1 / exits) @ rates[gone][:, ~gone])
        ).tocsr()
        rates = (sparse.triu(rates, 1) + sparse.tril(rates, -1)).tocsr()
        removed.append((gone, into, exits))
        if rates.shape[0] > 3 * _DENSE_STATES and rates.nnz > 4 * original.nnz:
            break
    if rates.shape[0] > 2 * _DENSE_STATES:
        return _by_sweeps(original)
    shares = _by_dense_elimination(rates.toarray())
    for gone, into, exits in reversed(removed):
        full = np.empty(gone.size)
        full[~gone] = shares
        full[gone] = (shares @ into) / exits
        shares = full / full.sum()
    return shares


def _cheap_independent_states(rates: Sparse, chance: np.random.Generator) -> Bools:
    """Return states of low degree, no two of them neighbours, which can be eliminated together.

    The first state stays: it is usually the likeliest.
    """
    either = (rates + rates.T).tocsr()
    cost = np.diff(either.indptr) + chance.random(rates.shape[0])
    cost[0] = np.inf
    return cost < np.minimum.reduceat(cost[either.indices], either.indptr[:-1])


def _by_dense_elimination(rates: Floats) -> Floats:
    """Return the stationary distribution, eliminating states in blocks.

    The rates are overwritten.
    """
    size = len(rates)
    for high in progress.track(range(size, 1, -_BLOCK), "blocks of states eliminated"):
        low = max(high - _BLOCK, 1)
        for state in range(high - 1, low - 1, -1):
            later = slice(state + 1, high)
            rates[state, :state] += rates[state, later] @ rates[later, :state]
            rates[:state, state] += rates[:state, later] @ rates[later, state]
            rates[state, state] = max(rates[state, :state].sum(), TINY)
            rates[state, :state] /= rates[state, state]
        rates[:low, :low] += rates[:low, low:high] @ rates[low:high, :low]
    shares = np.ones(size)
    for state in range(1, size):
        shares[state] = shares[:state] @ rates[:state, state] / rates[state, state]
        if shares[state] > 1:
            shares[: state + 1] /= shares[state]
    return shares / shares.sum()


def _by_sweeps(rates: Sparse) -> Floats:
    """Return the stationary distribution by Gauss-Seidel, once two starts agree in 13 digits."""

    inflow = rates.T.tocsr()
    size = rates.shape[0]
    lower = (sparse.diags_array(rates.sum(axis=1)) - sparse.tril(inflow, -1)).tocsc()
    solve = sparse.linalg.splu(lower, permc_spec="NATURAL", diag_pivot_thresh=0).solve
    upper = sparse.triu(inflow, 1).tocsr()
    shares = np.column_stack(
        [np.ones(size), np.geomspace(1, _LEAST_START, size) * np.random.default_rng(0).random(size)]
    )
    for sweep in range(int(limits.MARKOV_WORK / (4 * rates.nnz))):
        progress.report("sweeps over the Markov chain", sweep)
        previous = shares / shares.sum(axis=0)
        shares = 0.9 * solve(upper @ previous) + 0.1 * previous  # The damping breaks any period.
        allowed = _SETTLED * previous + _NEGLIGIBLE
        is_still = np.all(np.abs(shares - previous) <= allowed)
        if is_still and np.all(np.ptp(previous, axis=1) <= allowed[:, 0]):
            return previous[:, 0]
    raise LimitError(
        f"the steady state of a Markov chain of {size:,} states was not reached within the "
        "limit on work"
    )
