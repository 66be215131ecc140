"""The gates between a node and some nodes beneath it, as a Boolean formula."""

from collections.abc import Container

from faultflow.errors import UnsupportedError
from faultflow.logic.graph import Node
from faultflow.logic.kinds import (
    Chance,
    Constant,
    Negation,
    Not,
    Vote,
)
from faultflow.numerics.boolean.formula import Formula, Gate
from faultflow.support.graphs import postorder


def to_formula(top: Node, variables: Container[Node]) -> tuple[Formula, list[Node]]:
    """The formula, and the node of each of its variables.

    A routing's draw becomes one more variable.
    """

    def inputs_of(node: Node) -> tuple[Node, ...]:
        return node.inputs if node is top or node not in variables else ()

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
        inputs = tuple([number[source] for source in node.inputs])
        if isinstance(node.kind, Vote):
            gate = Gate("atleast", inputs, node.kind.needed)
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
