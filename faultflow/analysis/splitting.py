"""Where a model may be cut into modules, and what repair and negation reach."""

from collections.abc import Callable

from faultflow.transform.graph import Node, nodes_under
from faultflow.transform.modules import regrouped
from faultflow.transform.traits import returning


class Split:
    def __init__(self, top: Node, keeps_cut_sets: bool) -> None:
        self.modules, nodes = regrouped(top), nodes_under(top)
        self.returning = returning(nodes)
        self.negated = _above(nodes, lambda node: node.kind in ("not", "xor"))
        self.unconditional = (
            _above(nodes, lambda node: node.kind == "constant" and node.probability > 0) if keeps_cut_sets else set()
        )
        if keeps_cut_sets:
            # The minimal cut sets of a module carry over only if it is monotone, and false while all is well.
            self.modules -= self.negated - {top}


def _above(nodes: list[Node], test: Callable[[Node], bool]) -> set[Node]:
    found = {node for node in nodes if test(node)}
    for node in nodes if found else ():
        if not found.isdisjoint(node.inputs):
            found.add(node)
    return found
