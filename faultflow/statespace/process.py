"""A module whose laws are not all phase-type, in the form that the state-class method takes."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import numpy as np

from faultflow.distributions.phases import is_phase_type
from faultflow.errors import UnsupportedError, located
from faultflow.expressions import exact
from faultflow.logic.graph import Node, Role
from faultflow.logic.traits import laws, order_sensitive, returning
from faultflow.numerics.markov.decisions import CHOICE
from faultflow.statespace.layout import DOWN, StateLayout, States
from faultflow.statespace.reductions import forget
from faultflow.statespace.steps import Countdown, Step, Stepper
from faultflow.stpn.process import Duration, Move, duration_of
from faultflow.support.arrays import decimal

Ends = dict[tuple[bytes, frozenset[int]], Fraction]
"""The probability of each state, with the timers that have run on."""


def unsteady_timers(nodes: list[Node]) -> Iterator[Node]:
    """Yield the nodes whose timer may pause, restart or change speed, as none of a class can."""
    has_repair = bool(returning(nodes))
    for node in nodes:
        life = node.life
        general = [law for law in laws(node) if not is_phase_type(law)]
        pauses = has_repair and (node.links_as(Role.AFTER, Role.UNLESS) or life.dormancy != 1)
        changes = (
            life.dormancy not in (0, 1) or node.links_as(Role.MODE, Role.ABOVE) or life.restoration
        )
        if node.law in general and (pauses or changes):
            yield node
        if life.policy == "preemptive" and any(repair in general for repair in life.repairs):
            yield node


class ModuleProcess:
    """A `DownProcess` by the steps of `Stepper`. A state is the bytes of one column."""

    rate_denominator = 10**40

    def __init__(self, top: Node, is_final: bool, counts_failures: bool = False) -> None:
        self._counts_failures = counts_failures
        self._layout = StateLayout(top)
        self._is_final = is_final
        self._stepper = Stepper(self._layout)
        self.has_repair = self._layout.has_repair
        self._timers: list[Countdown] = []
        self.durations: dict[int, Duration] = {}
        for node, timer in self._stepper.timers():
            with located(f"'{node.name}'"):
                self.durations[len(self._timers)] = duration_of(timer.law)
            self._timers.append(timer)
        self.laws = {at: timer.law for at, timer in enumerate(self._timers)}
        self._is_sensitive = bool(order_sensitive(self._layout.nodes)) or any(
            n.linked(Role.MATE) for n in self._layout.nodes
        )
        self.always_ends = not self._layout.has_repair and not any(
            n.life.restoration or n.life.transient for n in self._layout.nodes
        )
        self.fails_by_rates = True
        self._settled = cache(self._settle)

    def is_down(self, state: bytes) -> bool:
        return state[self._layout.status[self._layout.top]] == DOWN

    def _has_ended(self, state: bytes) -> bool:
        """True for the one state that all failures lead to, if the first failure is final."""
        return self._is_final and state.count(DOWN) == len(state)

    def rewards(self, state: bytes) -> list[Fraction]:
        is_down = self.is_down(state)
        is_counted = self._counts_failures and not self.always_ends and not is_down
        moves = self.exponential_moves(state) if is_counted else []
        failing = sum((move.size for move in moves if self.is_down(move.target)), Fraction(0))
        return [Fraction(is_down), Fraction(not is_down), failing]

    def start(self) -> list[Move]:
        return self._moves(
            self._settled(self._key(self._stepper.start())), Fraction(1), frozenset()
        )

    def timers(self, state: bytes) -> tuple[int, ...]:
        if self._has_ended(state):
            return ()
        return tuple(
            at for at, timer in enumerate(self._timers) if timer.running(_column(state))[0]
        )

    def exponential_moves(self, state: bytes) -> list[Move]:
        states = _column(state)
        running = frozenset(self.timers(state))
        free = np.array([not (self._has_ended(state))])
        _, rates, after = self._stepper.taken(states, self._stepper.timed(states, free))
        unit = self.rate_denominator
        sizes = [Fraction(round(exact(decimal(rate)) * unit), unit) for rate in rates]
        return [
            move
            for at, size in enumerate(sizes)
            for move in self._moves(self._settled(self._key(after[:, [at]])), size, running)
        ]

    def expiry(self, state: bytes, due: frozenset[int]) -> list[Move]:
        if len(due) > 1 and self._is_sensitive:
            raise UnsupportedError(
                "two fixed durations end at the same instant, and their order may matter"
            )
        # All end before anything follows, so that a negated top is not seen in between.
        states = _column(state)
        running = frozenset(self.timers(state))
        for timer in sorted(due):
            if timer in running:
                expiring = Step(np.ones(1), self._timers[timer].expire)
                states = self._stepper.taken(states, [expiring]).after
                running = frozenset(
                    other for other in running - {timer} if self._timers[other].running(states)[0]
                )
        moves = self._moves(self._settled(self._key(states)), Fraction(1), running)
        self.fails_by_rates &= self.is_down(state) or not any(
            self.is_down(move.target) for move in moves
        )
        return moves

    @staticmethod
    def _moves(ends: Ends, size: Fraction, running: frozenset[int]) -> list[Move]:
        return [
            Move(state, size * probability, running & kept)
            for (state, kept), probability in ends.items()
        ]

    def _key(self, states: States) -> bytes:
        """Return the state of one column, without what no longer matters."""
        if not self._layout.is_reversible:
            forget(self._layout, states)
        if self._is_final:
            self._stepper.drop_finished_marks(states)
            if self._stepper.has_failed(states)[0]:
                states[:] = DOWN
        return states.tobytes()

    def _settle(self, state: bytes) -> Ends:
        """Return where the steps of zero time lead from a state. Their order must not matter."""
        states = _column(state)
        running = frozenset(self.timers(state))
        free = np.array([not (self._has_ended(state))])
        _, sizes, after = self._stepper.taken(states, self._stepper.instant(states, free))
        if not sizes.size:
            return {(state, running): Fraction(1)}
        branches = [self._settled(self._key(after[:, [at]])) for at in range(sizes.size)]
        if sizes[0] == CHOICE and any(branch != branches[0] for branch in branches):
            raise UnsupportedError(
                "steps of zero time can come in several orders, with different results"
            )
        weights = [Fraction(1)] if sizes[0] == CHOICE else [exact(decimal(size)) for size in sizes]
        ends: Ends = defaultdict(Fraction)
        for weight, branch in zip(weights, branches):
            for (end, kept), probability in branch.items():
                ends[end, kept & running] += probability * weight / sum(weights)
        return ends


def _column(state: bytes) -> States:
    return np.frombuffer(state, np.uint8)[:, None]
