"""The chain X' of the paper: the generated states, and a short pessimistic chain for all that lies
beyond them.

With k components failed and d more needed, the rest of a run is bounded by a chain over the pairs
(k, d), whose rates are upper bounds. Source: Suñé and Carrasco, the bounding model.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from faultflow.numerics.markov.decisions import Decisions, Steps
from faultflow.support.arrays import Bools, Ints


@dataclass(frozen=True)
class Truncated:
    """The masks are over the lasting states. Each is wider than the one before."""

    decisions: Decisions
    failed: Bools
    may_have_failed: Bools
    failed_or_beyond: Bools
    up_states: int
    is_complete: bool

    @classmethod
    def of(
        cls, explored: Decisions, down: Bools, beyond: Ints, rate_by_size: Mapping[int, float]
    ) -> "Truncated":
        """`beyond` is the failure distance of a state that was not explored, and -1 for the others.

        From distance d, a bag of i components leads to d - i at the highest rate that such bags can
        have.
        """
        size = explored.size
        farthest = int(beyond.max(initial=0))
        home = np.where(beyond >= 0, size + beyond, np.arange(size))
        falls = [
            (size + d, size + max(d - i, 0), rate)
            for d in range(1, farthest + 1)
            for i, rate in rate_by_size.items()
        ]
        source, target, rate = np.array(falls).reshape(-1, 3).T
        timed = Steps(
            np.append(explored.timed.source, source.astype(int)),
            np.append(home[explored.timed.target], target.astype(int)),
            np.append(explored.timed.size, rate),
        )
        instant = explored.instant._replace(target=home[explored.instant.target])
        whole = Decisions(size + farthest + 1, int(home[explored.initial]), timed, instant)
        failed = np.append(down, np.zeros(farthest + 1, bool))
        number = np.arange(whole.size)
        least, most, trivial = np.array(
            [failed, failed | (number == size), failed | (number >= size)]
        )[:, whole.lasting]
        up_states = int((explored.lasting & ~down & (beyond < 0)).sum())
        return cls(whole.simplified(), least, most, trivial, up_states, not (beyond >= 0).any())
