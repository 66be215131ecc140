"""Independent modules: nodes whose influence reaches the rest of the graph only through them."""

from collections import Counter, defaultdict
from itertools import filterfalse

from faultflow.logic.graph import Node, all_of, any_of, influences
from faultflow.logic.kinds import Vote
from faultflow.support.graphs import postorder


def find_modules(top: Node) -> set[Node]:
    """Return the modules beneath a top, in linear time.

    Nodes are numbered in a depth-first search. A module's subtree is then an interval of numbers
    that no edge enters or leaves below its root.
    """
    first = {top: 0}
    parent = dict[Node, Node]()
    path = [top]
    pending = [iter(influences(top))]
    last = {}
    sources: dict[Node, list[int]] = defaultdict(list)
    while pending:
        for target in pending[-1]:
            sources[target].append(first[path[-1]])
            if target not in first:
                first[target] = len(first)
                parent[target] = path[-1]
                path.append(target)
                pending.append(iter(influences(target)))
                break
        else:
            pending.pop()
            last[path.pop()] = len(first)
    low = dict(first)
    high = dict(first)
    modules = set()
    for node, end in last.items():
        low[node] = min([low[node], *map(first.__getitem__, influences(node))])
        if low[node] >= first[node] and high[node] < end:
            modules.add(node)
        if node is not top:
            above = parent[node]
            low[above] = min(low[above], low[node], *sources[node])
            high[above] = max(high[above], high[node], *sources[node])
    return modules


def region(top: Node, modules: set[Node]) -> tuple[list[Node], list[Node]]:
    """Return a module's nodes down to the modules within it, and those. Inputs come first."""

    def is_inner(node: Node) -> bool:
        return node is top or node not in modules

    found = postorder([top], lambda node: influences(node) if is_inner(node) else ())
    return list(filter(is_inner, found)), list(filterfalse(is_inner, found))


def regrouped(top: Node) -> set[Node]:
    """Rearrange ANDs and ORs so that they form more modules, and return the modules."""
    modules = find_modules(top)
    nodes = postorder([top], influences)
    if len(modules) == len(nodes):
        return modules
    uses = Counter(other for node in nodes for other in influences(node))
    for node in nodes:
        if is_plain(node) and len(node.inputs) > 1:
            _absorb_nested(node, modules, uses)
    pending = [node for node in postorder([top], influences) if is_plain(node)]
    for node in pending:
        private = [source for source in node.inputs if source in modules and uses[source] == 1]
        groups = _independent_groups(node, modules) if node in modules else [private]
        for group in (group for group in groups if 1 < len(group) < len(node.inputs)):
            modules.add(grouped(node, group))
    return find_modules(top)


def grouped(gate: Node, group: list[Node]) -> Node:
    """Put some inputs of an AND or an OR under a new gate of the same kind, and return that."""
    part = (any_of if _is_or(gate) else all_of)(f"{gate.name} (part)", group)
    moved = set(group)
    _set_inputs(gate, [part, *(source for source in gate.inputs if source not in moved)])
    return part


def is_plain(node: Node) -> bool:
    """True if it is an AND or an OR, whose inputs can be regrouped."""
    return (
        isinstance(node.kind, Vote) and node.kind.needed in (1, len(node.inputs)) and not node.links
    )


def _is_or(node: Node) -> bool:
    return isinstance(node.kind, Vote) and node.kind.needed == 1


def _set_inputs(node: Node, inputs: list[Node]) -> None:
    node.inputs = tuple(dict.fromkeys(inputs))
    if not _is_or(node):
        node.kind = Vote(len(node.inputs))


def _absorb_nested(node: Node, modules: set[Node], uses: Counter[Node]) -> None:
    """Let a gate take over the inputs of the gates of its kind that only it uses."""
    inputs: list[Node] = []
    for source in node.inputs:
        is_alike = is_plain(source) and (len(source.inputs) == 1 or _is_or(source) == _is_or(node))
        inputs += (
            source.inputs if is_alike and uses[source] == 1 and source not in modules else [source]
        )
    _set_inputs(node, inputs)


def _independent_groups(top: Node, modules: set[Node]) -> list[list[Node]]:
    """Return the inputs of a gate in groups, of which no two have a node in common."""
    neighbours: dict[Node, list[Node]] = defaultdict(list)
    for node in region(top, modules)[0]:
        if node is not top:
            for other in influences(node):
                neighbours[node].append(other)
                neighbours[other].append(node)
    if top in neighbours:
        return []
    home: dict[Node, Node] = {}
    groups: dict[Node, list[Node]] = defaultdict(list)
    for source in top.inputs:
        if source not in home:
            home.update(dict.fromkeys(postorder([source], neighbours.__getitem__), source))
        groups[home[source]].append(source)
    return list(groups.values())
