"""What a state is: one byte for each slot. A batch of states has one row for each slot."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from faultflow.logic.graph import Node, Role, causes, nodes_under
from faultflow.logic.kinds import (
    Basic,
    Chance,
    Delay,
    Inspector,
    PriorityAnd,
    PriorityOr,
    Spare,
)
from faultflow.logic.traits import released, returning
from faultflow.support.arrays import Bools, Ints
from faultflow.support.graphs import cycles, postorder

UP = 0
DOWN = 1
SAFE = 2
"""A node is safe once it can no longer fail, or no longer matters."""
NONE = 255

States = Ints


def is_drawn(node: Node) -> bool:
    """Whether a draw decides if it goes down, or in which way."""
    return 0 < node.probability < 1 or len(node.life.outcomes) > 1 or isinstance(node.kind, Chance)


def combinations_beyond(nodes: list[Node]) -> Iterator[str]:
    """Features that a state can hold one by one, but not together."""
    resting = released(nodes)
    for node in nodes:
        if isinstance(node.kind, Spare) and len(node.inputs) >= NONE:
            yield f"the spare gate '{node.name}' has more than {NONE - 1} inputs"
        if node.linked(Role.ABOVE) and is_drawn(node):
            yield f"'{node.name}' is both a draw and transient or under a restricted gate"
        is_renewed = node.life.replacement or node.linked(Role.INSPECTOR)
        if is_renewed and (is_drawn(node) or node.linked(Role.ABOVE)):
            yield f"'{node.name}' is renewed on schedule, and is a draw, transient or restricted"
        if node.life.dormant_law and (node in resting or node.is_repairable):
            yield f"'{node.name}' has a dormant law, for which the release of a spare has no meaning"
    if returning(nodes):
        for cycle in cycles(nodes, causes):
            names = " -> ".join(dict.fromkeys(repr(node.name) for node in cycle))
            yield f"dependencies form the cycle {names}, for which repair has no meaning"


class Layout:
    def __init__(self, top: Node) -> None:
        self.top = top
        nodes = nodes_under(top)
        self.returning = returning(nodes)
        self.released = released(nodes)
        self.has_repair = bool(self.returning)
        self.is_reversible = self.has_repair or any(node.is_timeless for node in nodes)
        self.nodes = postorder(nodes, causes) if self.has_repair else nodes
        self.status = {node: at for at, node in enumerate(self.nodes)}
        self.size = len(self.nodes)
        self.extras: dict[Node, dict[str | int, int]] = defaultdict(dict)
        for node in self.nodes:
            for key in self._keys(node):
                self.extras[node][key] = self.size
                self.size += 1

    @staticmethod
    def _keys(node: Node) -> list[str | int]:
        """What a node must remember besides its status.

        A number stands for the order of a pair of inputs.
        """
        kind = node.kind
        wanted: dict[str | int, object] = {
            "phase": isinstance(kind, Basic | Delay | Inspector),
            "due": is_drawn(node),
            "outcome": len(node.life.outcomes) > 1,
            "rank": node.linked(Role.MATE),
            "hidden": node.life.tests,
            "replacing": node.life.replacement,
            "called": node.linked(Role.INSPECTOR),
            "flag": isinstance(kind, Inspector),
            "active": node.linked(Role.ACTIVATOR),
            "uses": isinstance(kind, Spare),
            "taken": node.linked(Role.RIVAL),
        }
        pairs = (
            len(node.inputs) - 1
            if isinstance(kind, PriorityAnd)
            else int(isinstance(kind, PriorityOr))
        )
        return [*(key for key, needed in wanted.items() if needed), *range(pairs)]

    def slots(self, node: Node) -> list[int]:
        return [self.status[node], *self.extras[node].values()]

    def row(self, states: States, node: Node, key: str | int) -> Ints:
        """A view of one slot; zeros if the node has no such slot."""
        slot = self.extras[node].get(key)
        return np.zeros(states.shape[1], np.uint8) if slot is None else states[slot]

    def down(self, states: States, node: Node) -> Bools:
        return states[self.status[node]] == DOWN

    def up(self, states: States, node: Node) -> Bools:
        return states[self.status[node]] == UP

    def active(self, states: States, node: Node) -> Bools:
        return self.row(states, node, "active") == int("active" in self.extras[node])

    def allowed(self, states: States, node: Node) -> Bools:
        """Whether its restrictions let it occur."""
        allowed = np.ones(states.shape[1], bool)
        for link in node.links_as(Role.AFTER, Role.UNLESS):
            allowed &= self.down(states, link.target) == (link.role is Role.AFTER)
        return allowed
