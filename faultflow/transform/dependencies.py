"""A dependency whose order of effect cannot matter is just an OR, which the static engines can take."""

from dataclasses import replace

from faultflow.graphs import components, postorder
from faultflow.metamodel.logic import MONOTONE_KINDS, ORDERED_KINDS
from faultflow.transform.graph import Node, influences

_MOST_COPIES = 200_000


def causes(node: Node) -> list[Node]:
    return [*node.inputs, *node.linked("trigger")]


def make_static(roots: list[Node]) -> None:
    nodes = postorder(roots, influences)
    if not any(node.kind == "lag" for node in nodes):
        return
    watchers = [n for n in nodes if n.kind in ORDERED_KINDS or n.linked("after") or n.linked("unless")]
    watched = [other for node in nodes for other in node.linked("unless")]
    kept = set(postorder([*watchers, *watched], causes))
    # A transient fault counts only in its own step, and a dependency acts in a later one.
    unsteady = {node for node in nodes if node.life.transient}
    for group in components(nodes, causes):
        if any(source in unsteady for node in group for source in causes(node)):
            unsteady.update(group)
        lags = [node for node in group if node.kind == "lag"]
        if not lags or group[0] in kept or group[0] in unsteady:
            continue
        if len(group) == 1:
            lags[0].kind, lags[0].inputs, lags[0].links = "or", tuple(causes(lags[0])), ()
        elif all(node.kind == "lag" or (node.kind in MONOTONE_KINDS and not node.links) for node in group):
            _unroll(group, lags)


def _unroll(cycle: list[Node], lags: list[Node]) -> None:
    """Nothing in a cycle causes itself: it settles within as many rounds as it has triggers."""
    rounds, inside = len({lag.linked("trigger")[0] for lag in lags}), set(cycle)
    if rounds * len(cycle) > _MOST_COPIES:
        return
    order = [node for node in postorder(cycle, lambda node: [s for s in node.inputs if s in inside]) if node in inside]
    earlier = {node: Node(node.name, "constant", probability=0.0) for node in cycle}
    for _ in range(rounds):
        copies: dict[Node, Node] = {}
        for node in order:
            inputs = tuple(copies.get(source, source) for source in node.inputs)
            copies[node] = earlier[causes(node)[0]] if node.kind == "lag" else replace(node, inputs=inputs)
        earlier = copies
    for lag in lags:
        lag.kind, lag.inputs, lag.links = "or", (earlier[causes(lag)[0]],), ()
