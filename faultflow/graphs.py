"""Graph walks that use no recursion, since models can be thousands of levels deep."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

Vertex = TypeVar("Vertex", bound=Hashable)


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


def cycles(vertices: Iterable[Vertex], successors: Callable[[Vertex], Iterable[Vertex]]) -> list[list[Vertex]]:
    """Some cycles of the graph, and at least one if it has any. Each ends where it starts."""
    found: list[list[Vertex]] = []
    # Once there are enough to report, the walk is cut short: a dense graph has very many.
    postorder(vertices, lambda vertex: successors(vertex) if len(found) < 20 else (), found.append)
    return found[:20]


def absorption(
    start: Vertex, moves: Mapping[Vertex, Iterable[tuple[Vertex, Any]]]
) -> tuple[dict[Vertex, Any], Vertex | None]:
    """Where a random walk ends, and with what probability; it ends at any vertex that `moves` lacks.

    The second result is a vertex from which the walk never ends, if there is one. Listing `moves` in postorder
    keeps the work small.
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


def dominators(root: Vertex, successors: Callable[[Vertex], Iterable[Vertex]]) -> dict[Vertex, Vertex]:
    """For each vertex below the root, the nearest one through which all paths to it pass. Cycles are cut open."""
    order = postorder([root], successors)[::-1]
    rank = {vertex: at for at, vertex in enumerate(order)}
    nearest: dict[Vertex, Vertex] = {}
    for vertex in order:
        for target in (target for target in successors(vertex) if rank[target] > rank[vertex]):
            one, other = vertex, nearest.get(target, vertex)
            while one != other:
                one, other = (nearest[one], other) if rank[one] > rank[other] else (one, nearest[other])
            nearest[target] = one
    return nearest


def components(vertices: Iterable[Vertex], successors: Callable[[Vertex], Iterable[Vertex]]) -> list[list[Vertex]]:
    """The strongly connected components, each after those that it leads to."""
    order = postorder(vertices, successors)
    sources: dict[Vertex, list[Vertex]] = defaultdict(list)
    for vertex in order:
        for target in successors(vertex):
            sources[target].append(vertex)
    found: list[list[Vertex]] = []
    placed: set[Vertex] = set()
    for vertex in reversed(order):
        if vertex not in placed:
            found.append(postorder([vertex], lambda target: [s for s in sources[target] if s not in placed]))
            placed.update(found[-1])
    return found[::-1]
