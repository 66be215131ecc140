"""A dependency whose order of effect cannot matter is an OR, which static engines can take."""

from dataclasses import replace

from faultflow.logic.graph import Node, causes, influences
from faultflow.logic.kinds import Constant, Dependent, Vote
from faultflow.logic.traits import order_sensitive
from faultflow.support.graphs import components, postorder

_MOST_COPIES = 200_000


def make_static(roots: list[Node]) -> None:
    nodes = postorder(roots, influences)
    if not any(isinstance(node.kind, Dependent) for node in nodes):
        return
    kept = order_sensitive(nodes)
    # A transient fault counts only in its own step, and a dependency acts in a later one.
    unsteady = {node for node in nodes if node.life.transient}
    for group in components(nodes, causes):
        if any(source in unsteady for node in group for source in causes(node)):
            unsteady.update(group)
        dependents = [node for node in group if isinstance(node.kind, Dependent)]
        if not dependents or group[0] in kept or group[0] in unsteady:
            continue
        if len(group) == 1:
            _follow_at_once(dependents[0], _trigger(dependents[0]))
        elif all(
            node in dependents or (isinstance(node.kind, Vote) and not node.links) for node in group
        ):
            _unroll(group, dependents)


def _trigger(dependent: Node) -> Node:
    return causes(dependent)[0]


def _follow_at_once(dependent: Node, source: Node) -> None:
    dependent.kind = Vote(1)
    dependent.inputs = (source,)
    dependent.links = ()


def _unroll(cycle: list[Node], dependents: list[Node]) -> None:
    """Nothing in a cycle causes itself: it settles within as many rounds as it has triggers."""
    rounds = len(set(map(_trigger, dependents)))
    if rounds * len(cycle) > _MOST_COPIES:
        return
    inside = set(cycle)
    order = postorder(cycle, lambda node: [source for source in node.inputs if source in inside])
    earlier = {node: Node(node.name, Constant(0.0)) for node in cycle}
    for _ in range(rounds):
        copies: dict[Node, Node] = {}
        for node in order:
            if isinstance(node.kind, Dependent):
                copies[node] = earlier[_trigger(node)]
            else:
                copies[node] = replace(
                    node, inputs=tuple(copies.get(source, source) for source in node.inputs)
                )
        earlier = copies
    for dependent in dependents:
        _follow_at_once(dependent, earlier[_trigger(dependent)])
