"""What repair crews, tests, replacements and inspections do to a batch of states."""

from collections.abc import Callable, Iterator

import numpy as np

from faultflow.logic.graph import Node, Role
from faultflow.logic.kinds import INSTANT, Inspector
from faultflow.numerics.renewal.unit import depths
from faultflow.statespace.layout import DOWN, NONE, UP, Slot, StateLayout, States
from faultflow.support.arrays import Bools

SERVED = 1
WAITING = 2
"""Ranks in the queue of a crew."""
_WAITS: tuple[Slot, ...] = ("hidden", "replacing")
"""A fault is down and yet not in repair while one of these is set."""
_OF_ONE_LIFE: tuple[Slot, ...] = ("phase", "outcome", "called", *_WAITS)


def where(states: States, chosen: Bools, change: Callable[[States], None]) -> None:
    """Change only the chosen states, in place."""
    if chosen.any():
        part = states[:, chosen]
        change(part)
        states[:, chosen] = part


class Upkeep:
    """Each change acts in place, on all the states that it is given.

    The *depth* of a hidden fault says which of its tests, from the least full, can find it. Its
    slot holds that from 1; NONE until it is drawn, and 0 once the fault is found.
    """

    def __init__(self, layout: StateLayout) -> None:
        self._layout = layout
        self.inspectors = [node for node in layout.nodes if isinstance(node.kind, Inspector)]

    def notice(self, node: Node, outcome: int, states: States) -> None:
        """Hide a fault that has just occurred, or call for its repair."""
        if node.life.tests:
            _, shares = depths(node.life.tests)
            depth = NONE if np.count_nonzero(shares) > 1 else shares.argmax() + 1
            self._layout.row(states, node, "hidden")[:] = depth
        elif node.life.repairs[outcome]:
            self._join_queue(node, states)

    def depth_draws(self, node: Node, states: States) -> tuple[Bools, Iterator[tuple[float, int]]]:
        """Return where its depth is yet to be drawn, and the share of each depth."""
        _, shares = depths(node.life.tests)
        due = self._layout.row(states, node, "hidden") == NONE
        return due, ((share, depth) for depth, share in enumerate(shares.tolist(), 1))

    def is_in_repair(self, node: Node, outcome: int, states: States) -> Bools:
        layout = self._layout
        extras = layout.extras[node]
        if "called" in extras:
            return layout.row(states, node, "called") > 0
        working = layout.down(states, node) & (layout.row(states, node, "outcome") == outcome)
        if "rank" in extras:
            working &= layout.row(states, node, "rank") == SERVED
        for key in extras.keys() & set(_WAITS):
            working &= layout.row(states, node, key) == 0
        return working

    def end_repair(self, node: Node, states: States) -> None:
        """Renew a fault, and let the others move up in the queue of its crew."""
        self.renew(node, states)
        self._layout.row(states, node, "rank")[:] = 0
        if node.life.policy != "any":
            for mate in node.linked(Role.MATE):
                other = self._layout.row(states, mate, "rank")
                other -= other > 0

    def renew(self, node: Node, states: States) -> None:
        states[self._layout.status[node]] = UP
        for key in _OF_ONE_LIFE:
            self._layout.row(states, node, key)[:] = 0

    def is_found(self, node: Node, coverage: float, states: States) -> Bools:
        """Return where a test of this coverage would find the fault."""
        coverages, _ = depths(node.life.tests)
        deepest = int(np.searchsorted(coverages, coverage, "right"))
        depth = self._layout.row(states, node, "hidden")
        return (depth > 0) & (depth <= deepest)

    def test(self, node: Node, coverage: float, states: States) -> None:
        def reveal(found: States) -> None:
            self._layout.row(found, node, "hidden")[:] = 0
            if node.life.repairs == (INSTANT,) and not node.linked(Role.MATE):
                self.renew(node, found)
            else:
                self._join_queue(node, found)

        where(states, self.is_found(node, coverage, states), reveal)

    def replace(self, node: Node, states: States) -> None:
        layout = self._layout
        is_up = layout.up(states, node)
        layout.row(states, node, "phase")[is_up] = 0
        if node.life.replacement and node.life.replacement.takes != INSTANT:
            states[layout.status[node], is_up] = DOWN
            layout.row(states, node, "replacing")[is_up] = 1

    def inspect(self, inspector: Node, states: States) -> None:
        layout = self._layout
        is_raised = layout.row(states, inspector, "flag") > 0
        layout.row(states, inspector, "flag")[:] = 0
        layout.row(states, inspector, "phase")[:] = 0
        for fault in inspector.linked(Role.WATCHED):
            if inspector not in fault.linked(Role.INSPECTOR):
                continue
            if fault.life.repairs == (INSTANT,):
                states[layout.status[fault], is_raised] = UP
                layout.row(states, fault, "phase")[is_raised] = 0
            else:
                called = layout.row(states, fault, "called")
                called[is_raised & (called == 0)] = 1

    def raise_flags(self, before: States, after: States) -> None:
        """Flag each inspection that watches a node which has just failed or passed its threshold."""
        layout = self._layout
        for inspector in self.inspectors:
            flag = layout.row(after, inspector, "flag")
            for node in inspector.linked(Role.WATCHED):
                flag |= layout.down(after, node) & ~layout.down(before, node)
                if threshold := node.life.threshold:
                    was_below = layout.row(before, node, "phase") < threshold
                    flag |= was_below & (layout.row(after, node, "phase") >= threshold)

    def _join_queue(self, node: Node, states: States) -> None:
        """Put a fault behind those of its crew that are as urgent, or are being repaired."""
        layout = self._layout
        life = node.life
        mates = node.linked(Role.MATE)
        if not mates:
            return
        rank = layout.row(states, node, "rank")
        rank[:] = WAITING if life.policy == "any" else SERVED
        if life.policy != "any":
            for mate in mates:
                other = layout.row(states, mate, "rank")
                keeps_crew = (other == SERVED) & (life.policy != "preemptive")
                stays_ahead = (other > 0) & ((mate.life.priority >= life.priority) | keeps_crew)
                rank += stays_ahead
                other += (other > 0) & ~stays_ahead
