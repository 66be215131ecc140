"""The long run of a process, from its regenerations.

They form a semi-Markov process. Its long-run shares and its mean times depend only on the mean
sojourns, so they are those of a Markov chain with the same means. Classes that were too unlikely to
follow are missing from it. What they could change is estimated from how often one is entered, and
for how long the process then remembers it.
"""

import math
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from faultflow.distributions.expolynomial import Expolynomial
from faultflow.errors import UnsupportedError
from faultflow.numerics import markov
from faultflow.stpn.classes import Enumeration, Regeneration, Tree
from faultflow.stpn.process import Duration
from faultflow.stpn.timeline import Flow
from faultflow.support.arrays import Bools, Floats

_MARGIN = 4
"""How long a lost class is remembered is only estimated, so it counts this many times."""


class Bounded(NamedTuple):
    """Long-run values with the two parts of their error."""

    values: Floats
    truncation: Floats
    """The absolute error from the classes that were lost."""
    rounding: float
    """The relative error of solving the chain."""


class SemiMarkov:
    """The Markov chain with the same mean sojourns as the regenerations, and its rewards."""

    def __init__(self, trees: dict[Regeneration, Tree], classes: Enumeration) -> None:
        number = {start: at for at, start in enumerate(trees)}
        self._states = [start.state for start in trees]
        self._loss_rates = np.zeros(len(trees))
        moves = []
        earnings = []
        ages_when_lost = [0.0]
        for start, tree in trees.items():
            if not tree.exits and not tree.lost:
                earnings.append([float(reward) for reward in classes.rewards(start.state)])
                continue
            sojourn = sum(flow.moment(1) for flow in (*tree.exits.values(), tree.lost))
            moves += [
                (number[start], number[target], _mass(flow) / sojourn)
                for target, flow in tree.exits.items()
            ]
            earnings.append([-flow.moment(1) / sojourn for flow in tree.rewards])
            if tree.lost and (lost := _mass(tree.lost)) > 0:
                self._loss_rates[number[start]] = lost / sojourn
                ages_when_lost.append(tree.lost.moment(1) / lost)

        starts = classes.starts()
        initial = np.bincount(
            [number[start] for start, _ in starts], [float(p) for _, p in starts], len(trees)
        )
        sources, targets, rates = zip(*moves) if moves else ((), (), ())
        self._chain = markov.Chain.of(sources, targets, rates, initial)
        self._earnings = np.array(earnings)
        # A lost class may take as long again to its next regeneration, and all the timers too.
        self._detour = max(ages_when_lost) + sum(map(_mean, classes.durations.values()))

    def long_run(self, largest: Floats) -> Bounded:
        """Return the mean of each reward, given the most that each can be."""
        chain = self._chain
        shares = markov.long_run(chain)
        values = shares @ self._earnings + 0.0
        rounding = markov.long_run_error(chain, shares)
        if not self._loss_rates.any():
            return Bounded(values, np.zeros(values.size), rounding)

        # A class that is lost on the way to the long run might have led to another one.
        passing = chain.reachable() & (shares == 0)
        lost_on_the_way = markov.sojourn_times(chain, passing) @ self._loss_rates
        anchors = markov.likeliest_of_each_end(chain, shares)
        memory = self._detour + markov.times_to(chain, anchors)[shares > 0].max()
        share_in_doubt = lost_on_the_way + _MARGIN * (shares @ self._loss_rates) * memory
        return Bounded(values, min(share_in_doubt, 1) * largest, rounding)

    def mean_time_until(self, is_goal: Callable[[Hashable], bool]) -> Bounded:
        """Return the mean time until a goal is entered, as an array of one value."""
        chain = self._chain
        goal: Bools = np.array([*map(is_goal, self._states)])
        mean, rounding = markov.mean_time_with_error(chain, goal)
        if not self._loss_rates.any():
            return Bounded(np.array([mean]), np.zeros(1), rounding)
        if mean == math.inf:
            # That is certain only if the goal is missed from somewhere that nothing is lost from.
            can_end = chain.can_reach(goal | (self._loss_rates > 0))
            is_certain = not can_end[chain.reachable()].all()
            return Bounded(np.array([mean]), np.array([0 if is_certain else math.inf]), rounding)

        # A lost class may fail at once, or be as far from failure as any regeneration is.
        losses = markov.sojourn_times(chain, chain.reachable() & ~goal) @ self._loss_rates
        furthest = max(mean, markov.times_to(chain, goal).max())
        return Bounded(
            np.array([mean]), np.array([losses * (furthest + _MARGIN * self._detour)]), rounding
        )


def _mass(flow: Flow) -> float:
    """Return the probability of a flow. A negative one is refused, as a chain would drop it."""
    mass = flow.moment(0)
    if not mass >= 0:
        raise UnsupportedError(
            f"a firing has the probability {mass:.3g}: a density is negative where it matters"
        )
    return mass


def _mean(duration: Duration) -> float:
    if isinstance(duration, Fraction):
        return float(duration)
    time = Expolynomial.term(1, power=1)
    return sum(float((piece.density * time).integral(piece.low, piece.high)) for piece in duration)
