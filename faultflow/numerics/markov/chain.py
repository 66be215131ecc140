"""A chain as a sparse matrix, and its construction from a rule for the next states."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from faultflow.errors import UnsupportedError
from faultflow.support import progress
from faultflow.support.arrays import Bools, Floats, Ints, floats

_ROUNDING = 1e-14
"""A rate that is below 0 by less than this share of the largest is 0."""
Sparse = Any
"""A sparse array of scipy, which has no type annotations."""
State = TypeVar("State", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Chain:
    """A continuous-time Markov chain, with its initial distribution."""

    rates: Sparse
    """The rates from row to column, in CSR form and with no diagonal."""
    initial: Floats

    @classmethod
    def of(
        cls, source: ArrayLike, target: ArrayLike, rate: ArrayLike, initial: ArrayLike
    ) -> "Chain":
        """Build a chain from its transitions. Parallel ones add up, and self-loops are dropped."""
        rows = np.asarray(source, dtype=np.int32)
        columns = np.asarray(target, dtype=np.int32)
        values = floats(rate)
        start = floats(initial)
        moving = values[rows != columns]
        if not (moving >= -_ROUNDING * moving.max(initial=0)).all():
            raise UnsupportedError("a rate of its Markov chain came out negative or undefined")
        real = (rows != columns) & (values > 0)
        return cls(
            sparse.csr_array((values[real], (rows[real], columns[real])), shape=(start.size,) * 2),
            start,
        )

    @classmethod
    def of_matrix(cls, rates: Floats, initial: Floats) -> "Chain":
        """Build a chain from a dense matrix of rates, whose diagonal is ignored."""
        source, target = np.nonzero(rates)
        return cls.of(source, target, rates[source, target], initial)

    @property
    def size(self) -> int:
        return self.initial.size

    @cached_property
    def exits(self) -> Floats:
        """The total rate out of each state."""
        return self.rates @ np.ones(self.size)

    @cached_property
    def sources(self) -> Ints:
        """The row of each stored rate."""
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.rates.indptr))

    def stopped_at(self, absorbing: Bools) -> "Chain":
        """Return the chain in which these states are never left."""
        kept = ~absorbing[self.sources]
        if kept.all():
            return self
        return Chain.of(
            self.sources[kept], self.rates.indices[kept], self.rates.data[kept], self.initial
        )

    def reachable(self) -> Bools:
        """Return which states some path leads to from the initial ones."""
        return spread(self.rates, self.initial > 0)

    def can_reach(self, goal: Bools) -> Bools:
        """Return the states from which some path leads to a goal, the goals included."""
        return spread(self.rates.T.tocsr(), goal)


def spread(edges: Sparse, seeds: Bools) -> Bools:
    """Return the seeds, and every vertex that some path leads to from them."""
    # One more vertex leads to all the seeds, so that one search serves them all.
    size = seeds.size
    first = np.flatnonzero(seeds).astype(np.int32)
    indices = np.concatenate([edges.indices, first])
    pointers = np.append(edges.indptr, indices.size).astype(np.int32)
    rooted = sparse.csr_array(
        (np.ones(indices.size), indices.astype(np.int32), pointers), shape=(size + 1,) * 2
    )
    found = np.zeros(size + 1, bool)
    found[sparse.csgraph.breadth_first_order(rooted, size, return_predecessors=False)] = True
    return found[:-1]


def explore(
    initial: Iterable[tuple[State, float]],
    moves: Callable[[State], Iterable[tuple[State, float]]],
    check_count: Callable[[int], None],
) -> tuple[Chain, list[State]]:
    """Return the chain of all states that can be reached, and those states in its order.

    `moves` gives the targets of a state with their rates. `check_count` raises if there are too
    many.
    """
    states: list[State] = []
    index: dict[State, int] = {}

    def number(state: State) -> int:
        if (found := index.setdefault(state, len(states))) == len(states):
            states.append(state)
        return found

    starts = [(number(state), probability) for state, probability in initial]
    transitions = []
    for source, state in enumerate(states):
        if source % 256 == 0:
            progress.report("states", len(states))
            check_count(len(states))
        transitions += [(source, number(target), rate) for target, rate in moves(state)]
    check_count(len(states))
    start = np.bincount([at for at, _ in starts], [p for _, p in starts], minlength=len(states))
    sources, targets, rates = np.reshape(transitions, (-1, 3)).T
    return Chain.of(sources, targets, rates, start), states
