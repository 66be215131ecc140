"""Bring all gates up to date after a step. That is atomic: inputs that fail in it fail together."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from faultflow.logic.graph import Node, Role, causes
from faultflow.logic.kinds import (
    Basic,
    Chance,
    Constant,
    Delay,
    Dependent,
    Inspector,
    Kind,
    Negation,
    Not,
    Outcome,
    PriorityAnd,
    PriorityOr,
    Spare,
    Vote,
    Xor,
)
from faultflow.statespace.layout import DOWN, NONE, SAFE, UP, StateLayout, States
from faultflow.support.arrays import Bools, Ints

_IN_ORDER = 1
_OUT_OF_ORDER = 2
_EARLIER_DOWN = 3
"""How two inputs of a priority gate stand, unless both are up: the later has failed in its turn,
or out of it; or only the one that it has to beat or follow has failed.
"""


class Gates:
    """The rule of each kind of node, which gives its status from those of its inputs."""

    def __init__(self, layout: StateLayout) -> None:
        self._layout = layout
        self._inputs = {
            node: np.array([layout.status[source] for source in node.inputs], int)
            for node in layout.nodes
        }
        self._updated = [
            node
            for node in layout.nodes
            if not isinstance(node.kind, Basic | Constant) or node.links
        ]
        self._sleepers = [
            node for node in reversed(layout.nodes) if "active" in layout.extras[node]
        ]
        spares = [node for node in layout.nodes if isinstance(node.kind, Spare)]
        self._lazy = {
            gate for gate in spares if gate in layout.returning or gate.kind == Spare(False)
        }
        """The spare gates that claim nothing while they are dormant."""
        self._cascades = any(gate in self._sleepers for gate in spares)
        rules: dict[type, Callable[[States, Node, Any], Ints]] = {
            Vote: self._vote,
            Not: self._parity,
            Xor: self._parity,
            PriorityAnd: self._priority_and,
            PriorityOr: self._priority_or,
            Spare: self._spare,
            Outcome: self._outcome,
            **dict.fromkeys((Basic, Constant, Dependent, Delay, Chance, Inspector), self._follower),
        }
        self._rules = {node: rules[type(node.kind)] for node in self._updated}

    def update(self, states: States) -> None:
        """Apply all rules in place, inputs first; again if that wakes a spare gate."""
        layout = self._layout
        while True:
            before = states.copy() if self._cascades else states
            for node in self._updated:
                own = states[layout.status[node]]
                new = self._rules[node](states, node, node.kind)
                own[:] = new if layout.is_reversible else np.where(own == UP, new, own)
            self._activate(states)
            if before is states or np.array_equal(before, states):
                return

    def claims(self, states: States) -> Iterator[tuple[Node, int, Bools]]:
        """Yield each gate and shared spare, with the states in which the gate is about to take it."""
        for gate in (node for node in self._layout.nodes if node in self._lazy):
            yield from (
                (gate, at, wanted)
                for at, wanted in self._wanted(states, gate)[0]
                if gate.inputs[at].linked(Role.RIVAL)
            )

    def _parity(self, states: States, node: Node, kind: Negation) -> Ints:
        is_odd = np.bitwise_xor.reduce(states[self._inputs[node]]) & DOWN
        return is_odd ^ isinstance(kind, Not)

    def _vote(self, states: States, node: Node, kind: Vote) -> Ints:
        inputs = states[self._inputs[node]]
        if kind.needed not in (1, len(inputs)):
            return _status(
                (inputs == DOWN).sum(axis=0) >= kind.needed,
                (inputs != SAFE).sum(axis=0) < kind.needed,
            )
        # DOWN and SAFE are one bit each, so these hold both for some input, and for every one.
        some = np.bitwise_or.reduce(inputs)
        every = np.bitwise_and.reduce(inputs)
        if kind.needed == 1:
            return (some & DOWN) | (every & SAFE)
        return (every & DOWN) | (some & SAFE)

    def _priority_and(self, states: States, node: Node, kind: PriorityAnd) -> Ints:
        inputs = states[self._inputs[node]]
        down = inputs == DOWN
        failed = inputs[0] == DOWN
        broken = (inputs == SAFE).any(axis=0)
        for at in range(len(inputs) - 1):
            pair = self._layout.row(states, node, at)
            in_order = down[at] & (
                (pair == _IN_ORDER) | (pair == _EARLIER_DOWN) | ((pair == 0) & kind.ties_count)
            )
            pair[:] = np.where(
                down[at + 1], np.where(in_order, _IN_ORDER, _OUT_OF_ORDER), _EARLIER_DOWN * down[at]
            )
            failed = failed & (pair == _IN_ORDER)
            broken = broken | (pair == _OUT_OF_ORDER)
        return _status(failed, broken & (not self._layout.is_reversible))

    def _priority_or(self, states: States, node: Node, kind: PriorityOr) -> Ints:
        inputs = states[self._inputs[node]]
        order = self._layout.row(states, node, 0)
        first = inputs[0] == DOWN
        other = (inputs[1:] == DOWN).any(axis=0)
        in_order = (order == _IN_ORDER) | ((order == 0) & (kind.ties_count | ~other))
        order[:] = np.where(
            first, np.where(in_order, _IN_ORDER, _OUT_OF_ORDER), _EARLIER_DOWN * other
        )
        return _status(
            order == _IN_ORDER,
            ((order > _IN_ORDER) | (inputs[0] == SAFE)) & (not self._layout.is_reversible),
        )

    def _outcome(self, states: States, node: Node, kind: Outcome) -> Ints:
        fault = states[self._inputs[node][0]]
        is_mine = self._layout.row(states, node.inputs[0], "outcome") == kind.index
        return _status((fault == DOWN) & is_mine, (fault != UP) & (not self._layout.is_reversible))

    def _follower(self, states: States, node: Node, kind: Kind) -> Ints:
        """These fail by steps of their own. Here they only return, or turn out never to fail."""
        layout = self._layout
        own = states[self._layout.status[node]]
        if layout.is_reversible:
            for cause in causes(node):
                for slot in layout.slots(node):
                    states[slot] *= layout.down(states, cause)
            return own
        hopeless = [
            states[layout.status[other]] == SAFE
            for other in (*causes(node), *node.linked(Role.AFTER))
        ]
        hopeless += [layout.down(states, other) for other in node.linked(Role.UNLESS)]
        return np.where(np.any(hopeless, axis=0), SAFE, own)

    def _wanted(self, states: States, gate: Node) -> tuple[list[tuple[int, Bools]], Bools]:
        """Return where the gate wants each spare, and where it has none left."""
        layout = self._layout
        empty = (layout.row(states, gate, "uses") == NONE) & (
            layout.is_reversible | layout.up(states, gate)
        )
        may_claim = layout.active(states, gate) | (gate not in self._lazy)
        wanted = []
        for at, spare in enumerate(gate.inputs[1:], 1):
            free = ~layout.down(states, spare) & (layout.row(states, spare, "taken") == 0)
            wanted.append((at, empty & free & may_claim))
            empty = empty & ~free
        return wanted, empty

    def _spare(self, states: States, gate: Node, kind: Spare) -> Ints:
        """Give up an input that has failed or is relieved, and take the next that is free."""
        layout = self._layout
        uses = self._layout.row(states, gate, "uses")
        working = layout.is_reversible | layout.up(states, gate)
        returned = ~layout.down(states, gate.inputs[0]) & layout.has_repair
        for at, child in enumerate(gate.inputs):
            left = working & (uses == at) & (layout.down(states, child) | returned)
            uses[left] = NONE
            layout.row(states, child, "taken")[left] = 0
        uses[returned] = 0
        wanted, exhausted = self._wanted(states, gate)
        for at, claims in wanted:
            if gate not in self._lazy or not gate.inputs[at].linked(Role.RIVAL):
                uses[claims] = at
                layout.row(states, gate.inputs[at], "taken")[claims] = 1
        # A gate that is down stays so until it has won a spare.
        return exhausted | (
            layout.down(states, gate) & (uses == NONE) & layout.active(states, gate)
        )

    def _activate(self, states: States) -> None:
        """Wake what an active spare gate has in use, and let what it has released sleep again."""
        layout = self._layout
        for node in self._sleepers:
            active = layout.row(states, node, "active")
            in_use = np.zeros(states.shape[1], bool)
            for link in node.links_as(Role.ACTIVATOR):
                gate = link.target
                in_use |= (layout.row(states, gate, "uses") == link.position) & layout.active(
                    states, gate
                )
            if node.life.phase_map:
                phase = layout.row(states, node, "phase")
                waking = in_use & (active == 0) & layout.up(states, node)
                phase[waking] = np.array(node.life.phase_map)[phase[waking]] - 1
            active[:] = in_use if node in layout.released else active | in_use


def _status(down: Bools, safe: Bools) -> Ints:
    return np.where(down, np.uint8(DOWN), safe * np.uint8(SAFE))
