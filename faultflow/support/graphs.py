"""Graph walks that use no recursion, since models can be thousands of levels deep.

The walks that every analysis makes are our own, for speed. Cycles and components come from
networkx.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeVar

_MOST_CYCLES = 20

Vertex = TypeVar("Vertex", bound=Hashable)
Item = TypeVar("Item")


def grouped(pairs: Iterable[tuple[Vertex, Item]]) -> defaultdict[Vertex, list[Item]]:
    """For each key its items in their order, such as the successors of a vertex from the edges.

    >>> grouped([("a", 1), ("b", 2), ("a", 3)])["a"]
    [1, 3]
    """
    groups = defaultdict(list)
    for key, item in pairs:
        groups[key].append(item)
    return groups


def postorder(
    roots: Iterable[Vertex],
    successors: Callable[[Vertex], Iterable[Vertex]],
    on_cycle: Callable[[list[Vertex]], None] | None = None,
) -> list[Vertex]:
    """Every vertex reachable from the roots, each after its successors.

    An edge that closes a cycle is skipped, and the cycle is passed to `on_cycle`.
    """
    order: list[Vertex] = []
    is_open: dict[Vertex, bool] = {}
    path: list[Vertex] = []
    pending: list[Iterator[Vertex]] = [iter(roots)]
    while pending:
        for vertex in pending[-1]:
            if vertex not in is_open:
                is_open[vertex] = True
                path.append(vertex)
                pending.append(iter(successors(vertex)))
                break
            if on_cycle and is_open[vertex]:
                on_cycle([*path[path.index(vertex) :], vertex])
        else:
            pending.pop()
            if path:
                is_open[path[-1]] = False
                order.append(path.pop())
    return order


def cycles(
    vertices: Iterable[Vertex], successors: Callable[[Vertex], Iterable[Vertex]]
) -> list[list[Vertex]]:
    """A cycle through each of some strongly connected components, if any has one.

    Each ends where it starts.
    """
    order, graph = _ordered_or_cyclic(vertices, successors)
    if graph is None:
        return []
    import networkx

    found = []
    for members in _components(graph, order):
        if len(members) > 1 or graph.has_edge(members[0], members[0]):
            edges = networkx.find_cycle(graph.subgraph(members), members[-1])
            found.append([*(source for source, _ in edges), edges[0][0]])
        if len(found) == _MOST_CYCLES:
            break
    return found


def common_order(sequences: Sequence[Sequence[Vertex]]) -> list[Vertex] | None:
    """All items in one order that each sequence keeps. None if the sequences contradict each other."""
    later = grouped(pair for sequence in sequences for pair in pairwise(sequence))
    items = [item for sequence in sequences for item in sequence]
    closed: list[list[Vertex]] = []
    order = postorder(items, later.__getitem__, closed.append)
    return None if closed else order[::-1]


def components(
    vertices: Iterable[Vertex], successors: Callable[[Vertex], Iterable[Vertex]]
) -> list[list[Vertex]]:
    """The strongly connected components, each after those that it leads to."""
    order, graph = _ordered_or_cyclic(vertices, successors)
    return [[vertex] for vertex in order] if graph is None else _components(graph, order)


def _ordered_or_cyclic(
    vertices: Iterable[Vertex], successors: Callable[[Vertex], Iterable[Vertex]]
) -> tuple[list[Vertex], Any]:
    """The postorder; and only if there is a cycle, the graph for networkx, which takes a while to
    load.
    """
    order = postorder(vertices, successors)
    rank = {vertex: at for at, vertex in enumerate(order)}
    if all(rank[target] < at for at, vertex in enumerate(order) for target in successors(vertex)):
        return order, None
    import networkx

    return order, networkx.DiGraph({vertex: list(successors(vertex)) for vertex in reversed(order)})


def _components(graph: Any, order: list[Vertex]) -> list[list[Vertex]]:
    import networkx

    rank = {vertex: at for at, vertex in enumerate(order)}
    groups = [
        sorted(members, key=rank.__getitem__)
        for members in networkx.strongly_connected_components(graph)
    ]
    return sorted(groups, key=lambda members: rank[members[-1]])


def absorption(
    start: Vertex, moves: Mapping[Vertex, Iterable[tuple[Vertex, Any]]]
) -> tuple[dict[Vertex, Any], Vertex | None]:
    """Where a random walk ends, and with what probability; it ends at any vertex that `moves`
    lacks.

    The second result is a vertex from which the walk never ends, if there is one. Listing `moves`
    in postorder keeps the work small.
    """
    leads: dict[Any, dict[Vertex, Any]] = {vertex: defaultdict(int) for vertex in (None, *moves)}
    sources: dict[Vertex, set[Any]] = defaultdict(set)
    for vertex, options in ((None, [(start, 1)]), *moves.items()):
        for target, probability in options:
            leads[vertex][target] += probability
            sources[target].add(vertex)
    for vertex in moves:
        own = leads.pop(vertex)
        again = own.pop(vertex, 0)
        if not own:
            return {}, vertex
        for source in sources.pop(vertex) & leads.keys():
            share = leads[source].pop(vertex)
            for target, probability in own.items():
                leads[source][target] += share * probability / (1 - again)
                sources[target].add(source)
    return dict(leads[None]), None


def dominators(
    root: Vertex, successors: Callable[[Vertex], Iterable[Vertex]]
) -> dict[Vertex, Vertex]:
    """For each vertex below the root, the nearest one through which all paths to it pass.

    Cycles are cut open.
    """
    order = postorder([root], successors)[::-1]
    rank = {vertex: at for at, vertex in enumerate(order)}
    nearest: dict[Vertex, Vertex] = {}
    for vertex in order:
        for target in (target for target in successors(vertex) if rank[target] > rank[vertex]):
            one = vertex
            other = nearest.get(target, vertex)
            while one != other:
                one, other = (
                    (nearest[one], other) if rank[one] > rank[other] else (one, nearest[other])
                )
            nearest[target] = one
    return nearest
