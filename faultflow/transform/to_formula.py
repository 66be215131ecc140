"""The gates between a node and some nodes beneath it, as a Boolean formula."""

from collections.abc import Container

from faultflow.errors import UnsupportedError
from faultflow.logic.graph import Node
from faultflow.logic.kinds import (
    Chance,
    Constant,
    Negation,
    Network,
    Not,
    Vote,
)
from faultflow.logic.networks import as_gates
from faultflow.numerics.boolean.diagram import Diagram
from faultflow.numerics.boolean.formula import Formula, Gate
from faultflow.support.graphs import postorder


def to_formula(top: Node, variables: Container[Node]) -> tuple[Formula, list[Node]]:
    """The formula, and the node of each of its variables.

    A routing's draw becomes one more variable.
    """

    written_out: dict[Node, Node] = {}

    def inputs_of(node: Node) -> tuple[Node, ...]:
        if node is not top and node in variables:
            return ()
        if isinstance(node.kind, Network):
            if node not in written_out:
                written_out[node] = as_gates(node)
            return (written_out[node],)
        return node.inputs

    nodes = postorder([top], inputs_of)
    inner = [node for node in nodes if inputs_of(node)]
    draws = {
        node: Node(node.name, Constant(node.probability))
        for node in inner
        if isinstance(node.kind, Chance)
    }
    leaves = [*(node for node in nodes if not inputs_of(node)), *draws.values()]
    number = {node: at for at, node in enumerate(leaves)}
    gates: list[Gate] = []
    known: dict[Gate, int] = {}
    for node in inner:
        inputs = tuple([number[source] for source in inputs_of(node)])
        if isinstance(node.kind, Vote):
            gate = Gate("atleast", inputs, node.kind.needed)
        elif isinstance(node.kind, Network):
            gate = Gate("atleast", inputs)
        elif isinstance(node.kind, Chance):
            gate = Gate("atleast", (*inputs, number[draws[node]]), 2)
        elif isinstance(node.kind, Negation):
            gate = Gate("not" if isinstance(node.kind, Not) else "xor", inputs)
        else:
            raise UnsupportedError(f"'{node.name}' is no Boolean gate")
        # Real trees hold many gates twice under different names.
        key = gate._replace(inputs=tuple(sorted(gate.inputs)))
        only_passes_on = len(gate.inputs) == 1 and gate.kind != "not"
        if node is top or not (key in known or only_passes_on):
            known[key] = len(leaves) + len(gates)
            gates.append(gate)
        number[node] = known.get(key, inputs[0])
    return Formula(len(leaves), gates or [Gate("atleast", (0,))]), leaves


def own_diagram(top: Node, variables: Container[Node]) -> Diagram | None:
    """That of a network whose blocks are distinct variables. It needs no formula."""
    if not isinstance(top.kind, Network) or len(set(top.inputs)) < len(top.inputs):
        return None
    return top.kind.diagram if all(block in variables for block in top.inputs) else None
