"""What a state is: one byte for each slot. A batch of states has one row for each slot."""

from collections import defaultdict

import numpy as np

from faultflow.arrays import Bools, Ints
from faultflow.errors import UnsupportedError
from faultflow.graphs import cycles, postorder
from faultflow.transform.dependencies import causes
from faultflow.transform.graph import Node, nodes_under
from faultflow.transform.traits import released, returning

UP, DOWN, SAFE = 0, 1, 2
"""A node is safe once it can no longer fail, or no longer matters."""
NONE = 255

States = Ints


class Layout:
    def __init__(self, top: Node) -> None:
        self.top, nodes = top, nodes_under(top)
        self.returning = returning(nodes)
        self.released = released(nodes)
        self.has_repair = bool(self.returning)
        self.is_reversible = self.has_repair or any(node.is_timeless for node in nodes)
        for cycle in cycles(nodes, causes) if self.has_repair else ():
            names = " -> ".join(dict.fromkeys(repr(node.name) for node in cycle))
            raise UnsupportedError(f"dependencies form the cycle {names}, for which repair has no meaning")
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
        if len(node.inputs) >= NONE and node.kind == "spare":
            raise UnsupportedError(f"the spare gate '{node.name}' has more than {NONE - 1} inputs")
        wanted: dict[str | int, object] = {
            "phase": node.kind in ("fault", "delay"),
            "due": node.kind in ("fault", "chance", "constant")
            and (0 < node.probability < 1 or len(node.life.outcomes) > 1 or node.kind == "chance"),
            "outcome": len(node.life.outcomes) > 1,
            "rank": node.linked("mate"),
            "active": node.linked("activator"),
            "uses": node.kind == "spare",
            "taken": node.linked("rival"),
        }
        pairs = len(node.inputs) - 1 if node.kind == "pand" else int(node.kind == "por")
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
        for role, _, other in node.links:
            if role in ("after", "unless"):
                allowed &= self.down(states, other) == (role == "after")
        return allowed
