"""The failure logic of one event as a plain graph, from which every other transformation starts."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from faultflow.distributions import Dirac, Law
from faultflow.graphs import postorder
from faultflow.metamodel import ErrorMode, Fault, Gate, GateKind, Model, PropagationPort

INSTANT = Dirac(0.0)


@dataclass(eq=False, slots=True)
class Node:
    """A fault, a gate, a `delay` after its input, or a `chance` that passes its input on with a probability."""

    name: str
    kind: GateKind | Literal["fault", "delay", "chance"]
    inputs: tuple["Node", ...] = field(default=(), repr=False)
    k: int = 1
    """How many inputs an `and`, `or` or `atleast` needs."""
    law: Law = INSTANT
    probability: float = 1.0

    @property
    def is_link(self) -> bool:
        return self.kind in ("delay", "chance")


def nodes_under(top: Node) -> list[Node]:
    """The top and all that it depends on, inputs first."""
    return postorder([top], lambda node: node.inputs)


def logic_of(model: Model, top: str) -> Node:
    return logic_of_all(model, [top])[top]


def logic_of_all(model: Model, tops: Iterable[str]) -> dict[str, Node]:
    """The nodes of these events and of all that they depend on."""
    modes: dict[str, list[ErrorMode]] = defaultdict(list)
    ports: dict[str, list[PropagationPort]] = defaultdict(list)
    for mode in model.error_modes:
        modes[mode.failure].append(mode)
    for port in model.propagations:
        ports[port.fault].append(port)
    nodes: dict[str, Node] = {}

    def delayed(mode: ErrorMode) -> Node:
        law, cause = model.law(mode.delay), nodes[mode.activation]
        return cause if law == INSTANT else Node(mode.name, "delay", (cause,), law=law)

    def routed(port: PropagationPort) -> Node:
        cause, name = nodes[port.failure], f"{port.failure}_to_{port.fault}"
        return cause if port.probability == 1 else Node(name, "chance", (cause,), probability=port.probability)

    for name in postorder(tops, model.causes.__getitem__):
        event = model.events[name]
        if isinstance(event, Fault):
            nodes[name] = Node(name, "fault", law=model.law(event.law), probability=event.probability)
        elif isinstance(event, Gate):
            inputs = tuple(nodes[source] for source in event.inputs)
            inputs = tuple(dict.fromkeys(inputs)) if event.kind in ("and", "or") else inputs
            nodes[name] = Node(name, event.kind, inputs, k=len(inputs) if event.kind == "and" else event.k or 1)
        else:
            causes = [*map(delayed, modes.get(name, ())), *map(routed, ports.get(name, ()))]
            nodes[name] = Node(name, "or", tuple(dict.fromkeys(causes)))
    return nodes


def repeated_events(top: Node) -> list[Node]:
    """The nodes that reach the top by more than one path of their own."""
    seen: set[Node] = set()
    repeated: dict[Node, None] = {}
    for node in nodes_under(top):
        for source in node.inputs:
            if source in seen:
                repeated[source] = None
            seen.add(source)
    return list(repeated)
