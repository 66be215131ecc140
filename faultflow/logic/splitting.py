"""Where a model may be cut into modules, and what repair and negation reach."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from faultflow.distributions.phases import is_phase_type
from faultflow.logic.graph import Node, influences, nodes_under
from faultflow.logic.kinds import Constant, Inspector, Negation
from faultflow.logic.modules import find_modules, grouped, is_plain, regrouped
from faultflow.logic.traits import is_periodic, laws, returning
from faultflow.support.graphs import postorder


class Split:
    """The modules beneath a top. Making it regroups the gates in place, to form more of them."""

    def __init__(self, top: Node, keeps_cut_sets: bool, is_long_run: bool = False) -> None:
        self.modules = regrouped(top)
        self.periodic = _gathered_periodic(top) if is_long_run else set()
        """In the long run, the nodes that may keep a fixed rhythm.

        Two of them are not independent on average.
        """
        if len(self.periodic) > 1:
            self.modules = find_modules(top)
        nodes = nodes_under(top)
        self.returning = returning(nodes)
        self.has_general_repair = any(
            node.schedules or node.life.replacement or not all(map(is_phase_type, laws(node)))
            for node in nodes
            if (node in self.returning or isinstance(node.kind, Inspector))
            and not _is_only_replaced(node)
        )
        """True if a repairable part has a test, a replacement, or a law that is not phase-type.

        The first failure of such a part has a mean, but no curve up to infinity.
        """
        self.negated = _above(nodes, lambda node: isinstance(node.kind, Negation))
        """The negations, and all gates above them."""
        self.unconditional = (
            _above(nodes, lambda node: isinstance(node.kind, Constant) and node.probability > 0)
            if keeps_cut_sets
            else set()
        )
        """For cut sets: the nodes that may hold without any fault."""
        if keeps_cut_sets:
            # The minimal cut sets of a module carry over only if it is monotone.
            self.modules -= self.negated - {top}

    def in_step(self, parts: Iterable[Node]) -> list[Node]:
        """Return those of some independent parts whose long-run values must not be multiplied."""
        periodic = [part for part in parts if part in self.periodic]
        return periodic if len(periodic) > 1 else []


def _gathered_periodic(top: Node) -> set[Node]:
    """Return the periodic nodes, after giving those under one AND or OR a gate of their own."""
    nodes = nodes_under(top)
    effects: dict[Node, list[Node]] = defaultdict(list)
    for node in nodes:
        for source in influences(node):
            effects[source].append(node)
    periodic = set(postorder(filter(is_periodic, nodes), effects.__getitem__))
    if periodic:
        for node in nodes:
            group = [source for source in node.inputs if source in periodic]
            if is_plain(node) and 1 < len(group) < len(node.inputs):
                periodic.add(grouped(node, group))
    return periodic


def _above(nodes: list[Node], test: Callable[[Node], bool]) -> set[Node]:
    """Return the nodes that pass a test, and all gates above them. Inputs must come first."""
    found = {node for node in nodes if test(node)}
    if found:
        for node in nodes:
            if not found.isdisjoint(node.inputs):
                found.add(node)
    return found


def _is_only_replaced(node: Node) -> bool:
    return node.life.replacement is not None and not any(node.life.repairs)
