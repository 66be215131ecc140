"""A state space without its states that take no time, for a module in which no order is open."""

from collections import defaultdict

import numpy as np
from scipy import sparse

from faultflow.errors import UnsupportedError
from faultflow.numerics.markov import Chain
from faultflow.numerics.markov.chain import Sparse
from faultflow.numerics.markov.decisions import CHOICE
from faultflow.statespace.exploration import StateSpace
from faultflow.support.arrays import Floats, Ints
from faultflow.support.graphs import postorder

_FEW_STATES = 150
"""Up to this size a dense matrix is the quicker."""
_ROUNDING = 1e-12
_Ends = dict[int, float]
"""The probability of each lasting state that a passing one leads to."""
_TOUCHES_DOWN = -1
"""Among the ends of a state: the probability that the top holds on the way, if only at once."""


class Lasting:
    """The Markov chain of the states in which time passes. Each step leads on to one of those."""

    def __init__(self, space: StateSpace) -> None:
        self._space = space
        is_lasting = space.decisions.lasting
        self.states = np.flatnonzero(is_lasting)
        self.size = self.states.size
        self._numbers = np.cumsum(is_lasting) - 1
        self.down = space.down[self.states]
        self._touches_down = space.down * 1.0
        self._resolved = {
            state: self._numbered(state, ends) for state, ends in self._ends_of_passing().items()
        }

        source, target, rate = space.decisions.timed
        source = self._numbers[source]
        step, end, share = self._arrivals(target)
        _, first, shares = self._arrivals(np.zeros(1, int))
        initial = np.bincount(first, shares, self.size)
        self.chain = Chain.of(source[step], end, rate[step] * share, initial)
        onsets = rate * self._touches_down[target] * ~self.down[source]
        self.onset_rates = np.bincount(source, onsets, self.size)
        noted = space.noted if space.noted.size else np.zeros(source.size)
        self.noted_onset_rates = np.bincount(source, onsets * noted, self.size)

    def action(self, at: int) -> tuple[Floats | Sparse, Floats]:
        """Return the matrix of an action, and by state the probability that it fails the top."""
        target = self._space.acted[at][self.states]
        source, end, share = self._arrivals(target)
        if self.size <= _FEW_STATES:
            matrix = np.zeros((self.size, self.size))
            np.add.at(matrix, (source, end), share)
        else:
            matrix = sparse.csr_array((share, (source, end)), shape=(self.size, self.size))
        return matrix, self._touches_down[target] * ~self.down

    def _arrivals(self, targets: Ints) -> tuple[Ints, Ints, Floats]:
        """Return each way in which some steps end: the step, the lasting state, and its share."""
        is_direct = self.states[np.maximum(self._numbers[targets], 0)] == targets
        direct = np.flatnonzero(is_direct)
        parts = [(direct, self._numbers[targets[direct]], np.ones(direct.size))]
        for step in np.flatnonzero(~is_direct).tolist():
            ends, shares = self._resolved[int(targets[step])]
            parts.append((np.full(ends.size, step), ends, shares))
        steps, ends, shares = map(np.concatenate, zip(*parts))
        return steps, ends, shares

    def _numbered(self, state: int, ends: _Ends) -> tuple[Ints, Floats]:
        self._touches_down[state] = ends.pop(_TOUCHES_DOWN)
        return self._numbers[list(ends)], np.array(list(ends.values()))

    def _ends_of_passing(self) -> dict[int, _Ends]:
        down = self._space.down
        steps: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for source, target, size in zip(*(row.tolist() for row in self._space.decisions.instant)):
            steps[source].append((target, size))

        def refuse(cycle: list[int]) -> None:
            raise UnsupportedError("steps of zero time follow each other without end")

        found: dict[int, _Ends] = {}
        for state in postorder(list(steps), lambda s: [t for t, _ in steps.get(s, ())], refuse):
            if state not in steps:
                continue
            branches = [
                (size, found.get(target) or {target: 1.0, _TOUCHES_DOWN: float(down[target])})
                for target, size in steps[state]
            ]
            first_size, first_ends = branches[0]
            if first_size == CHOICE:
                if not all(_are_equal(first_ends, ends) for _, ends in branches):
                    raise UnsupportedError(
                        "steps of zero time can come in several orders, with different results"
                    )
                branches = [(1.0, first_ends)]
            total: _Ends = defaultdict(float)
            for size, ends in branches:
                for end, share in ends.items():
                    total[end] += size * share
            total[_TOUCHES_DOWN] = max(total[_TOUCHES_DOWN], float(down[state]))
            found[state] = total
        return found


def _are_equal(one: _Ends, other: _Ends) -> bool:
    return one.keys() == other.keys() and all(
        abs(share - other[end]) <= _ROUNDING * share for end, share in one.items()
    )
