"""Fold away events that are sure or impossible, with all that only they kept relevant.

Real plant trees are full of such switches. A gate that they decide needs none of its other inputs,
and those can be the hard part of the model. Cut sets and importance must still cover switches that
are faults, so for them only house events are folded.
"""

from collections.abc import Mapping, Sequence

from faultflow.logic.graph import Node, nodes_under
from faultflow.logic.kinds import (
    INSTANT,
    Basic,
    Chance,
    Constant,
    Kind,
    Negation,
    Not,
    Transit,
    Vote,
    Xor,
)
from faultflow.logic.traits import order_sensitive


def folded_gate(name: str, kind: Kind, inputs: Sequence[Node]) -> Node:
    """Return a new gate, without those of its inputs that are constants."""
    gate = Node(name, kind, tuple(inputs))
    known = {
        source: bool(source.kind.probability)
        for source in inputs
        if isinstance(source.kind, Constant)
    }
    if known:
        _fold(gate, known)
    return gate


def fold_constants(top: Node) -> None:
    """Fold the graph in place.

    What lies under a gate that minds the order of steps stays as it is.
    """
    nodes = nodes_under(top)
    known = {node: value for node in nodes if (value := _fixed_value(node)) is not None}
    if not known:
        return
    kept = order_sensitive(nodes)
    for node in nodes:
        if node in kept or node.links or known.keys().isdisjoint(node.inputs):
            continue
        _fold(node, known)
        if isinstance(node.kind, Constant):
            known[node] = bool(node.kind.probability)


def _fixed_value(node: Node) -> bool | None:
    """Return whether a node holds at all times or at none, and None if it does neither."""
    kind = node.kind
    if not isinstance(kind, (Basic, Constant, Chance)) or 0 < kind.probability < 1:
        return None
    if not kind.probability:
        return False
    is_sure = not node.inputs and node.law == INSTANT and node.is_static and not node.varying
    return True if is_sure else None


def _fold(gate: Node, known: Mapping[Node, bool]) -> None:
    """Take the known inputs out of a gate. If they decide it, it becomes a constant."""
    down = sum(known[source] for source in gate.inputs if source in known)
    rest = tuple(source for source in gate.inputs if source not in known)
    value = None
    if isinstance(gate.kind, Vote):
        needed = gate.kind.needed - down
        gate.kind = Vote(needed)
        gate.inputs = rest
        if not 0 < needed <= len(rest):
            value = needed <= 0
    elif isinstance(gate.kind, Negation):
        is_flipped = (down % 2 == 1) != isinstance(gate.kind, Not)
        gate.kind = Not() if is_flipped else Xor()
        gate.inputs = (Node(gate.name, Xor(), rest),) if is_flipped else rest
        if not rest:
            value = is_flipped
    elif isinstance(gate.kind, Transit) and not down:
        value = False

    if value is not None:
        gate.kind = Constant(float(value))
        gate.inputs = ()
