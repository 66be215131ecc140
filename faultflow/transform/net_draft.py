"""A net under construction from the logic graph, and the words that its guards are made of."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from enum import IntEnum
from typing import Any

from faultflow.distributions import Dirac
from faultflow.expressions import written_name
from faultflow.logic.graph import Node, Role
from faultflow.stpn.net import Net
from faultflow.transform.net_parts import NetParts

_STEPS = 4
"""How many priorities each node has in each tier."""
_BEFORE_A_STOP = 1
"""A priority above that of the timed transitions, and below every tier above 0."""
REPAIR_ENDS = 2
"""The priority of a repair of fixed length, which so ends before the lives of its instant."""


class Tier(IntEnum):
    """The order of what takes no time. Within a tier, inputs come before their gates.

    Timed transitions that are due come after the tiers above 0, and before those below it.
    """

    AFTER_TESTS = -3
    TEST = -2
    """A test is timed, but comes last, so that it finds the failures of its own instant."""
    INSTANT_REPAIR = -1
    """A fault that is repaired the moment it arises still holds with the others of its instant."""
    REPAIR_WHEN_FOUND = 1
    DEPENDENCY = 2
    CLAIM = 3
    DRAW = 4
    ACTIVATION = 5
    GATE = 6


def every(*conditions: str) -> str:
    return " && ".join(filter(None, conditions))


def some(conditions: Iterable[str]) -> str:
    return f"({' || '.join(conditions) or 'false'})"


class NetDraft:
    """The place X is marked while the event X is awaited, and X_Occurred while it holds."""

    def __init__(
        self, order: list[Node], events: Mapping[str, Node], awaited: Container[Node]
    ) -> None:
        """A stop condition waits for the fixed times of the `awaited` nodes, even under repair."""
        self._awaited = awaited
        self._position = {node: at for at, node in enumerate(order)}
        self._parts = NetParts(events)
        self._names: dict[tuple[Node, str], str] = {}
        self._repairs_when_found: list[tuple[Node, str]] = []
        for node in order:
            self._names[node, "Occurred"] = self._parts.add_occurred(node)
        for node in order:
            self.place(node, "", tokens=1)

    def net_that_stops_after_the_instant(self) -> Net:
        """The net, in which a stop condition waits for all that is due."""
        priorities = [transition.priority for transition in self._parts.transitions.values()]
        return self._parts.net(stop_priority=min([0, *priorities]))

    def net_that_stops_after_a_step(self) -> Net:
        """The net, in which a failure counts even if a repair ends it at the same instant."""
        return self._parts.net(stop_priority=_BEFORE_A_STOP)

    def priority_of_test(self, turn: int) -> int:
        """Faults that are tested at one instant join their crew's queue by their turn."""
        return _STEPS * (Tier.TEST + 1) * len(self._position) - 1 - turn

    def repair_together(self) -> None:
        """Make one step of the instant repairs of awaited nodes that simultaneous tests call for.

        They wait for the last test, and no stop condition comes between them.
        """
        repairs = [(node, name) for node, name in self._repairs_when_found if node in self._awaited]
        if len(repairs) < 2:
            return
        owner = repairs[0][0]
        is_mending = f"{self.tokens(owner, 'Mending')}>0"
        is_called_for = some(
            every(self.down(node), self._parts.transitions[name].guard) for node, name in repairs
        )
        self.instant(
            Tier.AFTER_TESTS, owner, "Mending_Begins", None, "Mending", guard=is_called_for
        )
        self.timed(owner, "Mending_Ends", "dirac(0)", "Mending", None, priority=_BEFORE_A_STOP)
        for _, name in repairs:
            repair = self._parts.transitions[name]
            self._parts.transitions[name] = replace(repair, guard=every(repair.guard, is_mending))

    def place(self, node: Node, role: str, tokens: int = 0) -> str:
        """The name of one of a node's places, which is made on first use."""
        if (node, role) not in self._names:
            wanted = f"{node.name}_{role}" if role else node.name
            self._names[node, role] = self._parts.add_place(wanted, tokens)
        return self._names[node, role]

    def tokens(self, node: Node, role: str) -> str:
        return written_name(self.place(node, role))

    def down(self, node: Node) -> str:
        return f"{self.tokens(node, 'Occurred')}>0"

    def up(self, node: Node) -> str:
        return f"{self.tokens(node, 'Occurred')}==0"

    def active(self, node: Node) -> str:
        """Empty for a node that is never dormant."""
        return f"{self.tokens(node, 'Active')}>0" if node.linked(Role.ACTIVATOR) else ""

    def may_occur(self, node: Node) -> str:
        after = map(self.down, (*node.inputs[:1], *node.linked(Role.AFTER)))
        return every(*after, *map(self.up, node.linked(Role.UNLESS)))

    def timed(
        self,
        node: Node,
        action: str,
        pdf: object,
        source: str | None,
        target: str | None,
        **fields: Any,
    ) -> str:
        """Add a transition that moves a token between two places of a node, given by their roles.

        Its name is returned.
        """
        if node in self._awaited and isinstance(pdf, Dirac):
            fields.setdefault("priority", _BEFORE_A_STOP)
        inputs, outputs = (
            [] if role is None else [self.place(node, role)] for role in (source, target)
        )
        return self._parts.add_transition(
            f"{node.name}_{action}", str(pdf), inputs, outputs, **fields
        )

    def instant(
        self,
        tier: Tier,
        node: Node,
        action: str,
        source: str | None = None,
        target: str | None = None,
        *,
        step: int = 0,
        **fields: Any,
    ) -> None:
        """Of the steps of one node in one tier, from 0 to 3, the lowest comes first."""
        size = len(self._position)
        position = self._position[node]
        earliness = position if tier is Tier.ACTIVATION else size - 1 - position
        priority = _STEPS * (tier * size + earliness) + _STEPS - 1 - step
        name = self.timed(node, action, "dirac(0)", source, target, priority=priority, **fields)
        if tier is Tier.REPAIR_WHEN_FOUND:
            self._repairs_when_found.append((node, name))
