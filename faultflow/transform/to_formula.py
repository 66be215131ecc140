"""The gates between a node and some nodes beneath it, as a Boolean formula."""

from collections.abc import Container

from faultflow.boolean.formula import Formula, Gate
from faultflow.graphs import postorder
from faultflow.metamodel.logic import NEGATING_KINDS
from faultflow.transform.graph import Node


def to_formula(top: Node, variables: Container[Node]) -> tuple[Formula, list[Node]]:
    """Also the node of each variable. A routing's draw becomes one more variable."""
    nodes = postorder([top], lambda node: node.inputs if node is top or node not in variables else ())
    inner = [node for node in nodes if node.inputs and (node is top or node not in variables)]
    draws = {node: Node(node.name, "constant", probability=node.probability) for node in inner if node.kind == "chance"}
    gated = set(inner)
    leaves = [*(node for node in nodes if node not in gated), *draws.values()]
    number, gates = {node: at for at, node in enumerate(leaves)}, list[Gate]()
    known: dict[Gate, int] = {}
    for node in inner:
        inputs = tuple(number[source] for source in (*node.inputs, *([draws[node]] if node in draws else ())))
        k = 2 if node in draws else node.k
        gate = Gate(node.kind if node.kind in NEGATING_KINDS else "atleast", inputs, k)
        # Real trees hold many gates twice under different names.
        key = gate._replace(inputs=tuple(sorted(inputs)))
        if node is top or (key not in known and (len(inputs) > 1 or node.kind == "not")):
            known[key] = len(leaves) + len(gates)
            gates.append(gate)
        number[node] = known.get(key, inputs[0])
    return Formula(len(leaves), gates or [Gate("atleast", (0,))]), leaves
