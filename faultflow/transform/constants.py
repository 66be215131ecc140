"""Fold away events that are sure or impossible, with all that only they kept relevant.

Real plant trees are full of such switches. A gate that they decide needs none of its other inputs, and those can be
the hard part of the model. Cut sets and importance must still cover the switches, so they use the graph unfolded.
"""

from faultflow.metamodel.logic import MONOTONE_KINDS
from faultflow.transform.graph import INSTANT, Node, nodes_under
from faultflow.transform.traits import order_sensitive


def fold_constants(top: Node) -> None:
    """Changes the graph in place. What lies under a gate that minds the order of steps stays as it is."""
    nodes = nodes_under(top)
    known = {node: value for node in nodes if (value := _fixed_value(node)) is not None}
    if not known:
        return
    kept = order_sensitive(nodes)
    for node in nodes:
        if node in kept or node.links or known.keys().isdisjoint(node.inputs):
            continue
        value = _folded(node, known)
        if value is not None:
            known[node] = value
            node.kind = "constant"
            node.inputs = ()
            node.k = 1
            node.law = INSTANT
            node.probability = float(value)


def _fixed_value(node: Node) -> bool | None:
    if node.kind in ("fault", "constant", "chance") and not node.probability:
        return False
    is_sure = node.kind in ("fault", "constant") and node.probability == 1 and node.law == INSTANT
    return True if is_sure and node.is_static and not node.varying else None


def _folded(node: Node, known: dict[Node, bool]) -> bool | None:
    """The node's value if its known inputs decide it. Otherwise a monotone gate only loses them."""
    values = [known[source] for source in node.inputs if source in known]
    rest = tuple(source for source in node.inputs if source not in known)
    if node.kind in MONOTONE_KINDS:
        needed = node.k - sum(values)
        if not 0 < needed <= len(rest):
            return needed <= 0
        node.inputs = rest
        node.k = needed
    elif node.kind in ("not", "xor") and not rest:
        return sum(values) % 2 == (node.kind == "xor")
    elif node.is_link and not values[0]:
        return False
    return None
