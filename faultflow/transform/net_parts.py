"""The places and transitions of the net of a model, each under a name of its own."""

from collections.abc import Mapping
from typing import Any

from faultflow.logic.graph import Node
from faultflow.metamodel.element import UniqueNames, unused_name
from faultflow.stpn.net import Net, Transition

_WORDS_OF_GUARDS = ("true", "false")
"""A place of such a name would be read instead of the constant."""


class NetParts:
    """The net so far. The name `X_Occurred` is kept for the event X, and nothing else gets it.

    Several nodes can bear the name of an event: a fault, each dependency that forces it, and the
    gate over them all. Only one of them is down exactly while the event holds.
    """

    def __init__(self, events: Mapping[str, Node]) -> None:
        self.tokens: dict[str, int] = {}
        """The initial tokens of each place."""
        self._reserved = {node: f"{name}_Occurred" for name, node in events.items()}
        self._taken = UniqueNames([*self._reserved.values(), *_WORDS_OF_GUARDS])
        self.transitions: dict[str, Transition] = {}

    def net(self, stop_priority: int | None = None) -> Net:
        return Net(self.tokens, [*self.transitions.values()], stop_priority=stop_priority)

    def add_transition(
        self, wanted: str, pdf: str, inputs: list[str], outputs: list[str], **fields: Any
    ) -> str:
        """Add a transition, and return its name: the one wanted, with a number if that is taken."""
        name = unused_name(wanted, self.transitions)
        self.transitions[name] = Transition(name, pdf, inputs, outputs, **fields)
        return name

    def add_place(self, wanted: str, tokens: int) -> str:
        """Add a place, and return its name: the one wanted, with a number if that is taken."""
        name = self._taken.fresh(wanted)
        self.tokens[name] = tokens
        return name

    def add_occurred(self, node: Node) -> str:
        """Add the place that is marked while a node is down, and return its name."""
        if node not in self._reserved:
            return self.add_place(f"{node.name}_Occurred", 0)
        self.tokens[self._reserved[node]] = 0
        return self._reserved[node]
