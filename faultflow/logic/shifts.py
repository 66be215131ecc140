"""Fixed delays commute with gates, so a long chain of them can move to the leaves as one."""

from collections.abc import Container
from dataclasses import replace

from faultflow.distributions import Dirac
from faultflow.logic.graph import Node
from faultflow.logic.kinds import Delay
from faultflow.support.arrays import decimal
from faultflow.support.graphs import postorder

_LONG_CHAIN = 12
"""A fixed delay passes on all kinks beneath it, so a chain costs the square of its length."""


def with_shifts_at_leaves(top: Node, leaves: Container[Node]) -> Node:
    """Return an equivalent tree. The given one stays as it is, and shares its leaves with it."""
    nodes = postorder([top], lambda node: () if node in leaves else node.inputs)
    inner = [node for node in nodes if node.inputs and node not in leaves]
    shifts = {
        node: node.law.value
        for node in inner
        if isinstance(node.kind, Delay) and isinstance(node.law, Dirac)
    }
    if len(shifts) <= _LONG_CHAIN:
        return top
    chain = dict.fromkeys(nodes, 0)
    for node in inner:
        chain[node] = max(chain[source] for source in node.inputs) + (node in shifts)
    moved = [node for node in inner if chain[node] > _LONG_CHAIN]
    above = {top: 0.0}
    for node in reversed(moved):
        above.update(dict.fromkeys(node.inputs, decimal(above[node] + shifts.get(node, 0))))
    made = {
        node: Node(node.name, Delay(Dirac(shift)), (node,)) if shift else node
        for node, shift in above.items()
    }
    for node in moved:
        inputs = tuple(made[source] for source in node.inputs)
        made[node] = inputs[0] if node in shifts else replace(node, inputs=inputs)
    return made[top]
