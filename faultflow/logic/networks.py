"""A network of the metamodel as a node of the logic graph."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import lru_cache

from faultflow import limits, metamodel
from faultflow.logic import kinds
from faultflow.logic.graph import Node, all_of, any_of
from faultflow.metamodel.networks import ENTRY, EXIT
from faultflow.numerics.boolean.diagram import FALSE, TRUE, Diagram
from faultflow.numerics.boolean.frontiers import SINK, SOURCE
from faultflow.numerics.boolean.networks import Step, cut_off_diagram

_FEW_NODES = 300
"""A diagram of this size is written out as gates, which every engine takes."""
_FEW_STEPS = 100
"""The diagram of a larger network takes too much memory to be remembered."""


def network_node(network: metamodel.Network, blocks: Sequence[Node]) -> Node:
    """Return the node of a network, given those of `network.blocks`."""
    steps = tuple(_steps(network))
    diagram = _remembered(steps) if len(steps) <= _FEW_STEPS else cut_off_diagram(steps)
    node = Node(network.name, kinds.Network(diagram), tuple(blocks))
    return as_gates(node) if diagram.size <= _FEW_NODES else node


_remembered = lru_cache(maxsize=4)(cut_off_diagram)
"""The parts of one type have the same network."""


def as_gates(network: Node) -> Node:
    """In a monotone diagram, each node is (its block AND its high branch) OR its low branch."""
    assert isinstance(network.kind, kinds.Network)
    diagram: Diagram = network.kind.diagram
    what = f"nodes in the diagram of '{network.name}', whose blocks depend on each other"
    limits.require(diagram.size, limits.NETWORK_GATES, what)
    if diagram.root in (TRUE, FALSE):
        return Node(network.name, kinds.Constant(float(diagram.root == TRUE)))

    part = f"{network.name} (part)"
    made: dict[int, Node] = {}
    for node in range(2, diagram.levels.size, 2):
        block = network.inputs[diagram.order[diagram.levels[node]]]
        high = int(diagram.high[node])
        low = int(diagram.low[node])
        through_block = block if high == TRUE else all_of(part, [block, made[high]])
        made[node] = through_block if low == FALSE else any_of(part, [through_block, made[low]])
    return any_of(network.name, [made[diagram.root]])


def _steps(network: metamodel.Network) -> list[Step]:
    """Return each block between junctions. Where two blocks touch, a junction is put between them."""
    blocks = {name: at for at, name in enumerate(network.blocks)}
    numbers: dict[Hashable, int] = {ENTRY: SOURCE, EXIT: SINK}
    terminal_links = (link for link in network.links if not link.both_ways)
    # Nothing is gained by going back into the entry or on from the exit.
    is_undirected = all(link.source == ENTRY or link.target == EXIT for link in terminal_links)
    next_blocks = defaultdict(set)
    for source, target in network.arcs():
        if source in blocks and target in blocks:
            next_blocks[source].add(target)
    # Blocks that feed the same blocks share one junction.
    outlets = {name: frozenset(targets) for name, targets in next_blocks.items()}

    def junction(key: Hashable) -> int:
        return numbers.setdefault(key, len(numbers))

    entries: dict[str, dict[int, None]] = defaultdict(dict)
    exits: dict[str, dict[int, None]] = defaultdict(dict)
    steps = []
    arcs = list(network.arcs())
    if is_undirected:
        arcs += [(target, source) for source, target in arcs]
    for source, target in dict.fromkeys(arcs):
        if source in blocks and target in blocks:
            between = junction(frozenset([source, target]) if is_undirected else outlets[source])
            exits[source][between] = entries[target][between] = None
        elif source in blocks:
            exits[source][junction(target)] = None
        elif target in blocks:
            entries[target][junction(source)] = None
        elif is_undirected:
            ends = tuple(sorted([junction(source), junction(target)]))
            steps.append(Step(None, ends, ends))
        else:
            steps.append(Step(None, (junction(source),), (junction(target),)))
    own = [Step(at, tuple(entries[name]), tuple(exits[name])) for name, at in blocks.items()]
    return [*own, *dict.fromkeys(steps)]
