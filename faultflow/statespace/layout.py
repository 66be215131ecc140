"""What a state is: one byte for each slot. A batch of states has one row for each slot."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal

import numpy as np

from faultflow.logic.graph import Node, Role, causes, nodes_under
from faultflow.logic.kinds import (
    INSTANT,
    Basic,
    Chance,
    Delay,
    Inspector,
    Negation,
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
"""In a slot that holds a number: there is none, or none yet."""

States = Ints
Slot = (
    Literal[
        "phase",  # How far its life, delay or repair has come, in phases.
        "due",  # Its life has ended, and the draw is yet to be made.
        "outcome",  # Which outcome it has drawn.
        "rank",  # Its place in the queue of its crew, from 1.
        "hidden",  # How full a test it takes to find it.
        "replacing",  # A planned replacement is under way.
        "called",  # The phase, from 1, of the repair that an inspection has called for.
        "flag",  # The inspection has something to find.
        "active",  # A spare gate has woken it.
        "uses",  # The input that a spare gate has in use.
        "taken",  # Some gate has claimed this shared spare.
        "midway",  # Replacements are yet to follow the tests: DOWN if the top held before, else SAFE.
        "unseen",  # A repair has brought the top down, and the instant is not over.
    ]
    | int  # For a priority gate, the order in which this input and the next have failed.
)
"""What a node may have to remember besides its status."""


def is_drawn(node: Node) -> bool:
    """True if a draw decides if it goes down, or in which way."""
    return 0 < node.probability < 1 or len(node.life.outcomes) > 1 or isinstance(node.kind, Chance)


def combinations_beyond(nodes: list[Node]) -> Iterator[str]:
    """Yield each use of features that a state can hold one by one, but not together."""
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


class StateLayout:
    """Which row of a batch holds the status of each node of a module, and which its other slots."""

    def __init__(self, top: Node) -> None:
        self.top = top
        nodes = nodes_under(top)
        self.returning = returning(nodes)
        self.released = released(nodes)
        self.has_repair = bool(self.returning)
        self.is_reversible = self.has_repair or any(node.is_timeless for node in nodes)
        """Whether a node can come back up. If not, states can forget what is decided."""
        self.nodes = postorder(nodes, causes) if self.has_repair else nodes
        self.status = {node: at for at, node in enumerate(self.nodes)}
        self.size = len(self.nodes)
        self.extras: dict[Node, dict[Slot, int]] = defaultdict(dict)
        for node in self.nodes:
            for key in self._keys(node):
                self.extras[node][key] = self.size
                self.size += 1
        self.is_negated = any(isinstance(node.kind, Negation) for node in nodes)
        if self.is_negated and any(n.life.replacement or INSTANT in n.life.repairs for n in nodes):
            self.extras[top] |= {"midway": self.size, "unseen": self.size + 1}
            self.size += 2

    @staticmethod
    def _keys(node: Node) -> list[Slot]:
        kind = node.kind
        wanted: dict[Slot, object] = {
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
        # A priority gate has a numbered slot for each input whose order it must remember.
        wanted[0] = isinstance(kind, PriorityOr)
        if isinstance(kind, PriorityAnd):
            wanted |= dict.fromkeys(range(len(node.inputs) - 1), True)
        return [key for key, is_needed in wanted.items() if is_needed]

    def slots(self, node: Node) -> list[int]:
        return [self.status[node], *self.extras[node].values()]

    def row(self, states: States, node: Node, key: Slot) -> Ints:
        """Return a view of one slot, or zeros if the node has no such slot."""
        slot = self.extras[node].get(key)
        return np.zeros(states.shape[1], np.uint8) if slot is None else states[slot]

    def down(self, states: States, node: Node) -> Bools:
        return states[self.status[node]] == DOWN

    def up(self, states: States, node: Node) -> Bools:
        return states[self.status[node]] == UP

    def active(self, states: States, node: Node) -> Bools:
        """Return where it is not dormant. Most nodes never are."""
        return self.row(states, node, "active") == int("active" in self.extras[node])

    def allowed(self, states: States, node: Node) -> Bools:
        """Return where its restrictions let it occur."""
        allowed = np.ones(states.shape[1], bool)
        for link in node.links_as(Role.AFTER, Role.UNLESS):
            allowed &= self.down(states, link.target) == (link.role is Role.AFTER)
        return allowed
